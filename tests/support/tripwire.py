"""`python -P tripwire.py STEP NTH ACTION worker ...`: ebbwatch, with one write that goes wrong.

The NTH time that a partition comes to STEP of its checkpoint, half of the step's records are written.
Then the write fails (ACTION `fail`), or the process stops until SIGCONT and writes the rest (`freeze`).
"""

import os
import runpy
import signal
import sys
from collections import Counter

STEPS = ("alerts", "pieces", "head", "statements", "deletions", "commit")


def launcher(step, nth, action):
    # -P, or this folder's kafka.py would hide the library.
    return [sys.executable, "-P", __file__, step, str(nth), action]


def _step_of(records):
    last = records[-1]
    topic = last.topic.rpartition(".")[2]
    if topic != "state":
        return topic
    if last.value is None:
        return "deletions"
    return "head" if last.key.endswith(b"/head") else "pieces"


def _install(step, nth, action):
    from ebbwatch.streams.worker.port import FaustPort

    send, commit, seen = FaustPort.send, FaustPort.commit, Counter()

    def is_due(port, reached):
        seen[port.name, reached] += 1
        due = reached == step and seen[port.name, reached] == nth and not seen["tripped"]
        seen["tripped"] += due  # at once: another partition may get here while half of the step is written
        return due

    def trip():
        print(f"tripwire: {action} at {step}", flush=True)
        if action == "fail":
            raise OSError(f"forced failure at {step}")
        os.kill(os.getpid(), signal.SIGSTOP)

    async def tripping_send(port, records):
        if records and is_due(port, _step_of(records)):
            half = len(records) // 2
            await send(port, records[:half])
            trip()
            records = records[half:]
        await send(port, records)

    async def tripping_commit(port, offset):
        if is_due(port, "commit"):
            trip()
        await commit(port, offset)

    FaustPort.send, FaustPort.commit = tripping_send, tripping_commit


if __name__ == "__main__":
    _install(sys.argv[1], int(sys.argv[2]), sys.argv[3])
    del sys.argv[1:4]
    runpy.run_module("ebbwatch.cli", run_name="__main__")
