"""State that an earlier release stored must open, whole, in this one."""

import asyncio
import base64
import json

import pytest

from ebbwatch.streams.worker.store import STATE_FORMAT
from support.cluster import TOPICS, Log
from support.feeds import event, leg
from support.state_sample import FOLDER, POLICY


def assert_contains(now, then):
    """A later release may add fields."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_contains(now[key], value)
    else:
        assert now == then


@pytest.mark.parametrize("version", range(1, STATE_FORMAT + 1))
def test_a_stored_sample_opens_and_goes_on(version):
    sample = json.loads((FOLDER / f"format-{version}.json").read_text())
    log = Log(sample["events"], {key: base64.b64decode(value) for key, value in sample["changelog"].items()})
    log.first = len(log.records)  # so that nothing can be rebuilt from the input
    log.append(sample["events"])  # all duplicates
    asyncio.run(log.run_to_end(POLICY))
    assert_contains(log.latest(TOPICS.statements), sample["statements"])
    assert log.alerts() == []

    log.append([event("snapshot", "half", leg("cash", 1), entity="waiting", part=2, parts=2)])
    asyncio.run(log.run_to_end(POLICY))
    assert log.latest(TOPICS.statements)["waiting"]["balances_minor"] == {"cash": 2**70 + 1}
