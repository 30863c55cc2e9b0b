"""Writes the sample of stored state for a new format: `PYTHONPATH=tests python -m support.state_sample`.

A released format's sample is never written again. It stands for what users have in Kafka.
"""

import asyncio
import base64
import json
from pathlib import Path

from ebbwatch.connectors.config import Settings, load_policy
from ebbwatch.streams.worker.store import STATE_FORMAT
from support.cluster import TOPICS, Log
from support.feeds import event, leg, random_feed

FOLDER = Path(__file__).parents[1] / "streams" / "worker" / "stored_state"
POLICY = load_policy(Settings())


def write():
    events = random_feed(7, 40)
    events.append(event("snapshot", "half", leg("cash", 2**70), entity="waiting", parts=2))
    log = Log(events)
    asyncio.run(log.run_to_end(POLICY))
    sample = {
        "events": events,
        "statements": log.latest(TOPICS.statements),
        "changelog": {key: base64.b64encode(value).decode() for key, value in log.table.items()},
    }
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"format-{STATE_FORMAT}.json").open("x") as file:
        json.dump(sample, file)


if __name__ == "__main__":
    write()
