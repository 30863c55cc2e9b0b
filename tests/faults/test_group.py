"""Partitions move between workers."""

import signal

import pytest

from support.rig import ENTITIES, events_read, shown_entities
from support.tripwire import launcher
from support.waiting import wait_for


def wait_until_shared(*workers):
    """Each entity is shown by exactly one worker, and each worker shows some."""

    def is_shared():
        shown = [shown_entities(worker) for worker in workers]
        return all(shown) and sorted(entity for own in shown for entity in own) == ENTITIES

    wait_for(is_shared, f"{len(workers)} workers to share the entities")


def checkpointed(status):
    """The rest comes from background jobs, so it goes on arriving after the last checkpoint."""
    return {key: status[key] for key in ("entities", "alerts", "faults", "regimes")}


def test_a_second_worker_joins_leaves_and_is_killed(rig):
    first = rig.worker()
    with rig.load():
        wait_until_shared(first)
        second = rig.worker()
        wait_until_shared(first, second)
        assert second.stop() == 0
        wait_until_shared(first)
        second.start()
        wait_until_shared(first, second)
        second.kill()
        wait_until_shared(first)
    rig.assert_equals_replay()


def test_idle_partitions_come_back_with_their_state(rig):
    first = rig.worker()
    rig.publish(rig.take(800))
    rig.settle()
    rig.delete_input()
    second = rig.worker()
    wait_until_shared(first, second)
    assert second.stop() == 0
    wait_until_shared(first)
    rig.publish(rig.take(200))
    rig.assert_equals_replay()
    assert events_read(first) == len(rig.sent)


@pytest.mark.parametrize("step", ["head", "statements"])
def test_a_frozen_worker_does_not_overwrite_newer_state(rig, step):
    frozen = rig.worker(launcher=launcher(step, 4, "freeze"))
    with rig.load():
        wait_for(lambda: "tripwire" in frozen.log(), "the worker to freeze")
        successor = rig.worker()
        wait_until_shared(successor)
    rig.settle()
    rig.delete_input()
    newest = checkpointed(rig.status())
    successor.kill()  # so that nobody repairs what the frozen one writes
    frozen.signal(signal.SIGCONT)
    assert checkpointed(rig.status()) == newest
    rig.publish(rig.take(400))
    rig.assert_equals_replay()
    wait_until_shared(frozen)
