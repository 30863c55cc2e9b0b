"""Workers and the broker die under load."""

import random
import time
from contextlib import closing
from itertools import zip_longest

from support.kafka import ApacheKafka
from support.rig import Rig, events_read
from support.tripwire import STEPS, launcher
from support.waiting import wait_for

KILLS = 21


def wait_until_applying(worker):
    worker.wait_ready()
    before = events_read(worker)
    wait_for(lambda: events_read(worker) > before, "the worker to apply events", interval_s=0.01)


def test_kill_9_at_random_moments_under_load(rig):
    # A window this small is always full, and too short to hide a stretch of input that is applied twice.
    rig.configure(duplicate_window=16)
    rng = random.Random(3)
    workers = [rig.worker(wait=False) for _ in range(3)]
    with rig.load():
        for _ in range(KILLS // len(workers)):
            for worker in workers:
                wait_until_applying(worker)
            for worker in rng.sample(workers, len(workers)):
                wait_until_applying(worker)
                time.sleep(rng.uniform(0, 0.25))
                assert worker.kill() == -9
            for worker in workers:
                worker.start(wait=False)
    status = rig.assert_equals_replay()
    repeats = len(rig.read(rig.topics.alerts)) - len(status["alerts"])
    assert repeats > 0, "no kill fell between an alert and its checkpoint"
    print(f"{len(rig.sent)} events, {len(status['alerts'])} alerts, {repeats} repeats")


def test_a_failure_at_each_step_of_the_checkpoint(rig):
    rig.configure(duplicate_window=16)
    with rig.load(per_second=200):
        # An owner's first checkpoint copies all the state; later ones write only what has changed.
        trips = [("pieces", 1), ("deletions", 1), *((step, 3) for step in STEPS)]
        worker = rig.worker(wait=False, launcher=launcher(*trips[0], "fail"))
        for (step, _), following in zip_longest(trips, trips[1:]):
            # A worker takes a second to load, so the next one may set out already.
            wait_for(lambda worker=worker: "listening on" in worker.log(), "the worker to start")
            successor = rig.worker(wait=False, launcher=following and launcher(*following, "fail"))
            assert worker.wait() == 1
            assert f"OSError: forced failure at {step}" in worker.log()
            worker = successor
    rig.assert_equals_replay()


def test_the_broker_is_restarted_and_killed(prefix, tmp_path):
    with ApacheKafka(tmp_path / "kafka") as kafka, closing(Rig(kafka, prefix, tmp_path)) as rig:
        worker = rig.worker()
        for end in (kafka.stop, kafka.kill):
            before = events_read(worker)
            rig.publish(rig.take(4_000))
            wait_for(lambda before=before: events_read(worker) > before, interval_s=0.01)
            end()
            kafka.start()
            rig.publish(rig.take(500))
            rig.settle()
        assert worker.process.poll() is None, "the worker must outlast the broker"
        rig.assert_equals_replay()
