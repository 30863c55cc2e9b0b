"""Input as real publishers send it."""

import asyncio
import json

from aiokafka import AIOKafkaProducer

from support.cli import run_cli
from support.feeds import event, leg
from support.rig import ENTITIES, events_read


async def send(rig, producer, events):
    """Through another client library than ours, which picks the partition itself."""
    topic = rig.topics.transactions
    sends = [await producer.send(topic, json.dumps(e).encode(), e["entity"].encode()) for e in events]
    await asyncio.gather(*sends)


def test_a_file_published_twice_with_a_kill_between(rig):
    rig.sent += rig.take(1_500)
    path = rig.write(rig.sent, "day.jsonl")
    worker = rig.worker()
    run_cli("publish", path, *rig.flags, expect=0)
    rig.settle()
    rig.delete_input()
    worker.kill()
    worker.start(wait=False)
    run_cli("publish", path, *rig.flags, expect=0)
    rig.assert_equals_replay()
    assert worker.metric("ebbwatch_events_total", outcome="duplicate") == len(rig.sent)
    assert worker.metric("ebbwatch_events_total", outcome="applied") == 0


def test_every_compression_and_aborted_transactions(rig):
    def theft(number):
        return [event("transaction", f"aborted-{number}", leg("cash", -(10**12)), entity=e) for e in ENTITIES]

    async def publish(codec):
        options = {"bootstrap_servers": rig.settings.broker, "compression_type": codec, "linger_ms": 20}
        async with AIOKafkaProducer(**options, transactional_id=rig.settings.prefix) as producer:
            for number in range(2):
                async with producer.transaction():
                    await send(rig, producer, events := rig.take(100))
                rig.sent += events
                await producer.begin_transaction()
                await send(rig, producer, theft(number))
                await producer.abort_transaction()

    worker = rig.worker()
    for codec in ("gzip", "snappy"):
        asyncio.run(publish(codec))
    rig.settle()
    assert events_read(worker) == len(rig.sent)
    # The next worker starts at an abort marker, and finds the rest in one fetch.
    assert worker.stop() == 0
    for codec in ("lz4", "zstd", None):
        asyncio.run(publish(codec))
    worker.start()
    rig.assert_equals_replay()
    assert worker.metric("ebbwatch_consumer_lag") == 0
