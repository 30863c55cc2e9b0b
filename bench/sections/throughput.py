"""one worker against three rivals, which read the same topic"""

import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ebbwatch.connectors.child_process import ChildProcess
from ebbwatch.connectors.rulebooks import load_rulebook
from ebbwatch.models.liquidity.holdings import Holdings
from ebbwatch.models.liquidity.ladder import Ladder
from ebbwatch.models.market.quotes import Quotes

from ..bank import RULEBOOK
from ..report import Pace, Row, WrongResult
from ..rig import Rig

_ROOT = Path(__file__).parents[2]
_STREAMS = (
    *("java", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", f"{_ROOT}/.cache/streams/*"),
    f"{_ROOT}/bench/streams/src/main/java/BucketSums.java",
)
_FAUST_SHARE = 40  # it is timed on this many times fewer events


def run(rig: Rig) -> Iterator[Row]:
    events = rig.events
    ran = rig.run(rig.bank, 2 * events)
    if ran.alerts:
        raise WrongResult(f"the healthy bank raised {ran.alerts} alerts")
    worker = ran.pace(events, 2 * events)
    yield Row("ebbwatch worker, every check on", str(worker))

    def race(command: Sequence[str], timed: int, *more: str) -> Pace:
        arguments = (rig.broker, ran.topic, str(timed), str(timed), str(rig.scratch / "rivals"), *more)
        return _time([*command, *arguments], timed)

    faust = race((sys.executable, "-m", "bench.rivals.faust_agent"), events // _FAUST_SHARE)
    yield Row("usual Faust agent", str(faust))
    yield Row("  worker against it", _times(worker, faust), "30 times", faust.wall_s >= 30 * worker.wall_s)
    bare = race((sys.executable, "-m", "bench.rivals.bare"), events)
    yield Row("bare aiokafka fetch and decode", str(bare))
    yield Row("  worker against it", _times(worker, bare), "0.25 times", bare.wall_s >= 0.25 * worker.wall_s)
    streams = race(_STREAMS, events, _bucket_edges(rig))
    yield Row("Kafka Streams, bucket sums only", str(streams))
    yield Row("  worker against it", _times(worker, streams))


def _time(command: Sequence[str], events: int) -> Pace:
    with ChildProcess("a rival", command) as rival:
        rival.wait_until(lambda: bool(_result(rival)), timeout_s=180)
        rival.process.kill()
    wall_s, cpu_s = _result(rival)[0]
    return Pace(float(wall_s) / events, float(cpu_s) / events)


def _result(rival: ChildProcess) -> list[tuple[str, str]]:
    return re.findall(r"timed (\S+) (\S+)\n", rival.log())


def _times(worker: Pace, rival: Pace) -> str:
    return f"{rival.wall_s / worker.wall_s:.2f} times as fast ({rival.cpu_s / worker.cpu_s:.2f} by CPU)"


def _bucket_edges(rig: Rig) -> str:
    rulebook, today = load_rulebook(RULEBOOK), rig.bank.time.date()
    holdings = Holdings([], today, "INR", Quotes(), "*")
    return ",".join(map(str, Ladder(holdings, rulebook, rulebook.on(today)).upper_edges))
