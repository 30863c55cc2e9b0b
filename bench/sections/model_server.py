"""forecasts a second from the thesis preset, with 64 callers against one"""

import asyncio
import re
import time
from collections.abc import Iterator

import numpy as np

from ebbwatch.connectors.model_server.client import ModelClient
from support.model_server import ModelServer, write_model

from ..report import Pace, Row, WrongResult, median_pace
from ..rig import Rig

_CALLERS = 64
_CALLS = {1: 150, _CALLERS: 20}  # by each caller, in a round
_ROUNDS = 5
_GAIN = 8


def run(rig: Rig) -> Iterator[Row]:
    folder = rig.scratch / "models"
    model = write_model(folder / "thesis.safetensors", "thesis")
    windows = 100 + np.random.default_rng(1).normal(size=(_CALLERS, model.steps, 4)).cumsum(1)
    cases = list(zip(windows.tolist(), model.forecast(windows)[:, 0].tolist(), strict=True))
    for precision, flags in {"float32": [], "bfloat16": ["--bfloat16"]}.items():
        with ModelServer(folder, "--device", "cpu", *flags) as server:
            asyncio.run(_round(server, cases, 1))  # warms it up
            # In turns, so that a change in the machine's load falls on both.
            rounds = [
                [asyncio.run(_round(server, cases[:callers], calls)) for callers, calls in _CALLS.items()]
                for _ in range(_ROUNDS)
            ]
        alone, together = map(median_pace, zip(*rounds, strict=True))
        yield Row(f"{precision}, one caller (CPU is the server's)", str(alone))
        yield Row(f"{precision}, {_CALLERS} callers", str(together))
        gain = alone.wall_s / together.wall_s
        figure = f"{gain:.1f} times ({alone.cpu_s / together.cpu_s:.1f} by CPU time)"
        yield Row(f"{precision}, gain from batching", figure, f"at least {_GAIN}", gain >= _GAIN)


async def _round(server: ModelServer, cases: list[tuple[list[list[float]], float]], calls: int) -> Pace:
    async def call(window: list[list[float]], expected: float) -> None:
        for _ in range(calls):
            if abs((point := (await client.forecast("thesis", window)).point) - expected) > 1e-3:
                raise WrongResult(f"the server gave {point}, and the model itself {expected}")

    async with ModelClient(server.address, 60) as client:
        cpu_s, started_s = _cpu_s(server), time.perf_counter()
        await asyncio.gather(*(call(*case) for case in cases))
        wall_s, count = time.perf_counter() - started_s, len(cases) * calls
        return Pace(wall_s / count, (_cpu_s(server) - cpu_s) / count)


def _cpu_s(server: ModelServer) -> float:
    return float(re.findall(r"^process_cpu_seconds_total (.+)", server.call("/metrics")[1], re.MULTILINE)[0])
