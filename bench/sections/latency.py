"""from publish to the record on `alerts` at 10,000 events/s, against a bare round trip under that load"""

import asyncio
import gc
import re
import time
from collections.abc import Iterator
from statistics import quantiles

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from ebbwatch.connectors.kafka import Topics, read_status
from ebbwatch.models.events import encode_event

from ..bank import ROUND, Bank
from ..loading import KEY, stamp
from ..report import Row, WrongResult
from ..rig import Rig, follow

_RATE = 10_000
_PER_TICK = 20  # a tick is 2 ms
_PER_PROBE = 100  # one event in so many breaches, or cures the last breach
_SWINGS = {"one limit": 1.08, "many limits": 4}  # its size, in headrooms
_WARM_UP = 2 * _RATE
_EVENTS = _WARM_UP + 10 * _RATE
_PROBE = re.compile(rb'"probe-(\d+)"')
_UNUSED_ROUND = 900_000


def run(rig: Rig) -> Iterator[Row]:
    headroom_minor = rig.bank.headroom_minor(rig.bank.legs_after(rig.events // ROUND))
    for name, swing in _SWINGS.items():
        yield from _rows(rig, name, _values(rig.bank, round(swing * headroom_minor)))


def _rows(rig: Rig, name: str, values: list[bytes]) -> Iterator[Row]:
    settings = rig.load(rig.bank, rig.events)
    topics = Topics(settings.prefix)
    with rig.worker(settings) as worker:
        before = follow(worker, rig.events + 1)[-1]
        alerted = asyncio.run(_measure(rig.broker, topics.transactions, topics.alerts, values))
        after = follow(worker, rig.events + 1 + _EVENTS)[-1]
    topic = Topics(rig.load(rig.bank, 0).prefix).transactions
    bare = asyncio.run(_measure(rig.broker, topic, topic, values))
    yield Row(f"publish to alert, {name}", _describe(alerted))
    yield Row("  alerts a second", f"{len(read_status(settings).alerts) * _RATE / _EVENTS:,.0f}")
    yield Row("  the worker's share of a core", f"{(after.cpu_s - before.cpu_s) * _RATE / _EVENTS:.0%}")
    yield Row("  bare produce and consume", _describe(bare))
    ratio = _percentile(alerted, 99) / _percentile(bare, 99)
    yield Row("  p99 against the bare one", f"{ratio:.1f} times", "within 10", ratio <= 10)


def _values(bank: Bank, amount_minor: int) -> list[bytes]:
    return [
        stamp(encode_event(bank.round[number % ROUND]), _UNUSED_ROUND + number // ROUND)
        if number % _PER_PROBE
        else encode_event(bank.drain(f"probe-{number}", amount_minor * (-1) ** (number // _PER_PROBE)))
        for number in range(_EVENTS)
    ]


async def _measure(broker: str, into: str, out_of: str, values: list[bytes]) -> list[float]:
    """The seconds from handing each probe to the producer until a record that names it is consumed."""
    gc.freeze()  # or a collection in this process would count as delay
    source = TopicPartition(out_of, 0)
    async with (
        AIOKafkaProducer(bootstrap_servers=broker, acks="all", max_batch_size=1_000_000) as producer,
        AIOKafkaConsumer(bootstrap_servers=broker) as consumer,
    ):
        consumer.assign([source])
        await consumer.seek_to_end(source)
        async with asyncio.timeout(_EVENTS / _RATE + 60):
            sent, seen = await asyncio.gather(_publish(producer, into, values), _watch(consumer))
    return [seen[number] - sent_s for number, sent_s in sent.items() if number >= _WARM_UP]


async def _publish(producer: AIOKafkaProducer, topic: str, values: list[bytes]) -> dict[int, float]:
    sent: dict[int, float] = {}
    started_s, done = time.monotonic(), 0
    while done < len(values):
        await asyncio.sleep(started_s + (done + _PER_TICK) / _RATE - time.monotonic())
        now_s = time.monotonic()
        due = min(int((now_s - started_s) * _RATE), len(values), done + 2_000)  # catches up after a stall
        batch = producer.create_batch()
        for number in range(done, due):
            batch.append(key=KEY, value=values[number], timestamp=None)
            if number % _PER_PROBE == 0:
                sent[number] = now_s
        await producer.send_batch(batch, topic, partition=0)
        done = due
    if (rate := done / (time.monotonic() - started_s)) < 0.98 * _RATE:
        raise WrongResult(f"the publisher reached only {rate:,.0f} events/s")
    return sent


async def _watch(consumer: AIOKafkaConsumer) -> dict[int, float]:
    seen: dict[int, float] = {}
    while len(seen) < _EVENTS // _PER_PROBE:
        for records in (await consumer.getmany(timeout_ms=1000)).values():
            now_s = time.monotonic()
            for record in records:
                if probe := _PROBE.search(record.value):
                    seen.setdefault(int(probe[1]), now_s)
    return seen


def _percentile(delays_s: list[float], rank: int) -> float:
    return quantiles(delays_s, n=100)[rank - 1]


def _describe(delays_s: list[float]) -> str:
    p50, p99 = (_percentile(delays_s, rank) * 1e3 for rank in (50, 99))
    return f"p50 {p50:.1f} ms, p99 {p99:.1f} ms, worst {max(delays_s) * 1e3:.1f} ms, of {len(delays_s):,}"
