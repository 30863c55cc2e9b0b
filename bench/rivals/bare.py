"""aiokafka's `getmany`, and JSON decoded with msgspec. Nothing is validated or kept."""

import asyncio

import msgspec
from aiokafka import AIOKafkaConsumer

from .stopwatch import Stopwatch


async def main() -> None:
    watch, decode = Stopwatch(), msgspec.json.Decoder().decode
    consumer = AIOKafkaConsumer(watch.topic, bootstrap_servers=watch.broker, auto_offset_reset="earliest")
    async with consumer:
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    decode(record.value)
                watch.count(len(records))


asyncio.run(main())
