"""The simulated bank's market: yields and the dollar rise while the run lasts, and stay there."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count

from ..events import Tick
from .deposit_run import RUN_ENDS_S, RUN_STARTS_S

CURVE = "simulated-gsec"
_YIELDS_PCT = {0.25: 5.6, 1.0: 5.9, 5.0: 6.4, 10.0: 6.7, 30.0: 7.1}  # by tenor in years
_RISE_PCT = 1.2
_RUPEES_A_DOLLAR = 88.0
_DOLLAR_RISE = 2.0
_EVERY_S = 2


def market_at(start: datetime, elapsed_s: int) -> list[Tick]:
    """The curve and the exchange rate."""
    time = start + timedelta(seconds=elapsed_s)
    stress = min(max((elapsed_s - RUN_STARTS_S) / (RUN_ENDS_S - RUN_STARTS_S), 0), 1)
    curve = [
        Tick(
            CURVE,
            time,
            yield_pct=round(yield_pct + _RISE_PCT * stress, 4),
            tenor_years=tenor,
            id=f"yield-{tenor:g}y-{elapsed_s:06}",
        )
        for tenor, yield_pct in _YIELDS_PCT.items()
    ]
    rate = round(_RUPEES_A_DOLLAR + _DOLLAR_RISE * stress, 4)
    return [Tick("USDINR", time, price=rate, id=f"dollar-{elapsed_s:06}"), *curve]


def simulate_market(start: datetime) -> Iterator[Tick]:
    """Ticks without end, after those of `market_at(start, 0)`."""
    for elapsed_s in count(_EVERY_S, _EVERY_S):
        yield from market_at(start, elapsed_s)
