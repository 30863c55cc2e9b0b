"""Ticks and a group across two workers, and across their deaths."""

import json

from ebbwatch.connectors.kafka.topics import partition_for
from support.market_story import BANK, CONFIG, GROUP, SERIES, SISTER, opening, payment, yield_tick
from support.rig import by_entity, shown_entities
from support.waiting import wait_for


def test_a_tick_on_one_worker_breaches_a_book_on_another_and_all_survives_kill_9(rig):
    with (rig.directory / "ebbwatch.toml").open("a") as config:
        config.write(CONFIG)
    workers = [rig.worker(wait=False) for _ in range(2)]
    series_partition = partition_for(SERIES, 4)

    def metric(name, **labels):
        values = (worker.metric(f"ebbwatch_{name}", **labels) for worker in workers)
        return next((value for value in values if value is not None), None)

    def tick(event):
        rig.produce(rig.topics.ticks, series_partition, SERIES.encode(), json.dumps(event).encode())
        rig.sent.append(event)

    def publish(event, capital):
        """Waits for the group, since Kafka keeps no order between partitions."""
        rig.publish([event])
        wait_for(lambda: metric("balance", entity=GROUP, product="capital") == capital, "the group")

    for worker in workers:
        worker.wait_ready()
    wait_for(lambda: all(w.metric("ebbwatch_consumer_lag") is not None for w in workers), "both to own some")
    tick(yield_tick("par", 7, 0))
    wait_for(lambda: len(rig.read(rig.topics.transactions)) >= 4, "the tick to be relayed")
    publish(opening(BANK), 106_000)
    publish(opening(SISTER), 212_000)
    publish(payment(BANK, "before", -500), 211_995)
    assert metric("limit_breached", entity=GROUP, limit="lcr") == 0
    owns_series = {"topic": rig.topics.ticks, "partition": str(series_partition)}
    [distant] = [w for w in workers if w.metric("ebbwatch_consumer_lag", **owns_series) is None]
    assert shown_entities(distant)

    tick(yield_tick("rise", 10, 20))
    for entity in (BANK, SISTER, GROUP):
        wait_for(
            lambda entity=entity: metric("limit_breached", entity=entity, limit="lcr") == 1, "the breach"
        )
    rig.settle()
    for worker in workers:
        assert worker.kill() == -9
    rig.delete_input()
    workers = [rig.worker()]
    publish(payment(SISTER, "after", 100), 211_996)
    status = rig.assert_equals_replay()
    for alerts in by_entity(status["alerts"]).values():
        assert [alert["event_id"] for alert in alerts if alert["limit"] == "lcr"] == ["rise"]
    group = status["entities"][GROUP]
    assert group["reserves"]["ndtl_minor"] == 20_000_000
    assert (group["intraday"]["sent_minor"], group["intraday"]["received_minor"]) == (500, 100)
