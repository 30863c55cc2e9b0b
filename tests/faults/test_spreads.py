"""The filters of the spreads, across kill -9."""

import json

from kafka import TopicPartition

from ebbwatch.connectors.kafka import Publisher
from ebbwatch.connectors.kafka.topics import partition_for
from support.spreads import spread_events
from support.waiting import wait_for

SERIES = ("AA-3Y", "BBB/5Y")
DAYS, SAVED, UNSAVED = 600, 205, 400


def test_filters_survive_kill_9_and_learn_nothing_twice(rig):
    feeds = {series: spread_events(series, DAYS, seed) for seed, series in enumerate(SERIES)}

    def publish(start, end):
        with Publisher(rig.settings) as publisher:
            for series, events in feeds.items():
                for event in events[start:end]:
                    publisher.send_raw(rig.topics.spreads, series, json.dumps(event).encode())

    def published(count):
        reports = [json.loads(record.value) for record in rig.read(rig.topics.regimes)]
        return {report["series"] for report in reports if report["observations"] == count} == set(SERIES)

    worker = rig.worker()
    publish(0, SAVED)
    wait_for(lambda: published(SAVED), "a checkpoint")
    homes = [TopicPartition(rig.topics.spreads, partition_for(series, 4)) for series in SERIES]
    rig.admin.delete_records({home: SAVED * homes.count(home) for home in homes})  # only the state has them
    publish(SAVED, UNSAVED)
    assert worker.kill() == -9
    publish(UNSAVED - 50, DAYS)  # the feed repeats itself
    worker = rig.worker()
    wait_for(lambda: published(DAYS), "the rest")

    expected = rig.replay([event for events in feeds.values() for event in events])["regimes"]
    assert rig.status()["regimes"] == expected
    relayed = rig.read(rig.topics.transactions)
    for series, report in expected.items():
        probability = report["stressed_probability"]
        assert worker.metric("ebbwatch_regime_stressed_probability", series=series) == probability
        level = worker.metric("ebbwatch_regime_level_bp", series=series, state="calm")
        assert level == report["states"]["calm"]["level"]
        for partition in range(4):
            heard = [json.loads(record.value) for record in relayed if record.partition == partition]
            assert [r for r in heard if r["series"] == series][-1]["stressed_probability"] == probability
    assert rig.read(rig.topics.dead_letters) == []
