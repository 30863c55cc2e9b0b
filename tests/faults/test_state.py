"""State that is large, compacted, incomplete or kept under other settings survives a restart.

The input is deleted before each restart, so the books can only have come from the state topic.
"""

import random
from collections import Counter
from datetime import date, timedelta

from ebbwatch.connectors.kafka import partition_for
from support.feeds import event, leg
from support.rig import by_entity
from support.waiting import wait_for

KAFKA_RECORD_BYTES = 1_048_588


def crash_and_restart(rig, worker):
    rig.settle()
    rig.delete_input()
    worker.kill()
    worker.start()


def test_a_book_larger_than_a_record_and_a_snapshot_that_never_ends(rig):
    rng = random.Random(1)

    def bonds():
        return [
            leg(
                "corporate_bond",
                rng.randrange(10**12),
                date(2026, 4, 2) + timedelta(rng.randrange(3_000)),
                instrument=rng.randbytes(48).hex(),
            )
            for _ in range(3_000)
        ]

    def part(name, number, parts, *legs):
        return event("snapshot", name, *legs, entity="large", part=number, parts=parts)

    worker = rig.worker()
    rig.publish(part("whole", number + 1, 7, *bonds()) for number in range(7))
    rig.publish([part("never", 1, 2, leg("cash", 1)), part("late", 2, 2, leg("cash", 20)), *rig.take(400)])
    crash_and_restart(rig, worker)
    live = {r.key: r.value for r in rig.read(rig.topics.state) if r.partition == partition_for("large", 4)}
    assert sum(len(value or b"") for value in live.values()) > KAFKA_RECORD_BYTES
    rig.publish([event("transaction", "after", leg("cash", 5), entity="large")])
    large = rig.assert_equals_replay()["entities"]["large"]
    assert (large["snapshot"]["id"], large["balances_minor"]["cash"]) == ("whole", 5)
    assert [pending["id"] for pending in large["pending_snapshots"]] == ["never", "late"]
    rig.publish([part("late", 1, 2, leg("cash", 300))])
    rig.settle()
    assert rig.status()["entities"]["large"]["balances_minor"] == {"cash": 320}
    assert worker.metric("ebbwatch_pending_snapshots", entity="large") == 1


def test_compacted_topics_and_a_full_duplicate_window(rig):
    def deposit(number):
        return event("transaction", f"d-{number}", leg("cash", 1), entity="busy")

    def is_compacted():
        rig.publish(rig.take(40))  # the segment being written is never cleaned
        offsets = Counter(), Counter()
        for record in rig.read(rig.topics.state):
            offsets[0][record.partition] += 1
            offsets[1][record.partition] = record.offset + 1
        return all(offsets[0][partition] < offsets[1][partition] / 2 for partition in range(4))

    eager = {"segment.ms": "200", "min.cleanable.dirty.ratio": "0.01", "delete.retention.ms": "100"}
    for topic in (rig.topics.state, rig.topics.statements):
        rig.set_topic(topic, eager | {"min.compaction.lag.ms": "0"})
    rig.configure(duplicate_window=5_000)
    worker = rig.worker()
    for start in range(0, 10_000, 2_500):
        rig.publish([*map(deposit, range(start, start + 2_500)), *rig.take(200)])
        rig.settle()
    wait_for(is_compacted, "the broker to remove most of the changelog")
    crash_and_restart(rig, worker)
    # The oldest and the newest id in the window, and then the last that has left it.
    rig.publish([deposit(5_000), deposit(9_999), deposit(4_999), *rig.take(200)])
    assert rig.assert_equals_replay()["entities"]["busy"]["balances_minor"] == {"cash": 10_001}


def test_a_new_rulebook_and_new_limits_take_effect_on_restart(rig):
    def day_one(status):
        log = by_entity(status["alerts"]).get("tight", [])
        return [(a["state"], a["event_id"]) for a in log if a["limit"] == "mismatch:day_1"]

    # A gap of 3% of outflows: inside RBI's 5%, outside the board's 2%.
    legs = leg("cash", 9_700), leg("call_borrowing", 10_000, "2026-04-02")
    board = rig.directory / "board.toml"
    board.write_text('format = 1\nextends = "rbi-bank"\n[limits]\n"mismatch:day_1" = { limit = 2 }\n')
    worker = rig.worker()
    rig.publish([event("transaction", "open", *legs, entity="tight"), *rig.take(800)])
    assert day_one(rig.assert_equals_replay()) == []
    rig.delete_input()
    breached, cleared = ("breached", "settings"), ("cleared", "settings")
    for rulebook, log in [
        ("board.toml", [breached]),
        ("board.toml", [breached]),
        ("rbi-nbfc", [breached, cleared]),  # which has no such bucket
        ("board.toml", [breached, cleared, breached]),
    ]:
        assert worker.stop() == 0
        rig.configure(rulebook=rulebook)
        worker.start()
        status = rig.status()
        assert status["entities"] == rig.replay()["entities"]
        assert day_one(status) == log
