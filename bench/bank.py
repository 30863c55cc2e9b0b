"""The simulated bank's business, as a round of two-leg transactions that can be repeated under new ids."""

from collections import Counter
from datetime import datetime
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from ebbwatch.connectors.config import Settings, load_policy
from ebbwatch.models.events import Leg, Snapshot, Transaction
from ebbwatch.models.events.products import OUTFLOWS
from ebbwatch.models.liquidity import Statement
from ebbwatch.models.simulation.balance_sheet import CRORE_MINOR, NDTL_MINOR, opening_legs
from ebbwatch.models.simulation.market import market_at
from ebbwatch.streams.monitor import Monitor

from .report import WrongResult

ENTITY = "simulated-bank"
RULEBOOK = str(Path(__file__).parents[1] / "cli" / "demo_rulebook.toml")  # a warning before each limit
ROUND = 50_000
ROUND_MARK = "@@@@@@"  # stands in each id for the number of the round
_MEAN_MINOR = CRORE_MINOR // 10
# Each product's share of the transactions, and the rate that its legs carry.
_MIX = {
    "savings_deposit": (45, None),
    "current_deposit": (35, None),
    "term_deposit": (9, 7.1),
    "loan": (8, 9.25),
    "government_security": (2, 6.8),
    "certificate_of_deposit": (1, 7.4),
}


class Bank:
    """A full balance sheet. If `hovering`, it has lent out cash until its LCR stands at the warning level."""

    def __init__(self, hovering: bool = False) -> None:
        random = Random(1)
        self.time = datetime.now(ZoneInfo("Asia/Kolkata")).replace(microsecond=0)
        self.ticks = market_at(self.time, 0)  # so that securities and dollars are marked, and duration is on
        self._opening = opening_legs(random, self.time.date())
        self._reserves = next(leg for leg in self._opening if leg.product == "central_bank_balance")
        if hovering:
            self._opening += self._drain(self.headroom_minor())
        self.snapshot = Snapshot("opening", ENTITY, self.time, tuple(self._opening), ndtl_minor=NDTL_MINOR)
        self._net: Counter[Leg] = Counter()  # of one round
        positions = [
            leg for leg in self._opening if leg.product in _MIX and not (leg.schedule or leg.currency)
        ]
        sizes = Counter(leg.product for leg in positions)
        weights = [_MIX[leg.product][0] / sizes[leg.product] for leg in positions]
        self.round = [
            self._transact(f"UTR{ROUND_MARK}{number:05}{random.getrandbits(32):08X}", position, random)
            for number, position in enumerate(random.choices(positions, weights, k=ROUND))
        ]

    def headroom_minor(self) -> int:
        """The cash that the opening book can lose before its LCR warns."""
        verdicts = self._statement(self._opening).limits
        return next(verdict.headroom_minor or 0 for verdict in verdicts if verdict.limit == "warning:lcr")

    def drain(self, event_id: str, amount_minor: int) -> Transaction:
        """Cash spent on a fixed asset, which lowers the LCR's stock by as much."""
        return Transaction(event_id, ENTITY, self.time, self._drain(amount_minor))

    def check(self, statement: Statement, rounds: int) -> None:
        """Raise `WrongResult` unless it is the statement of one snapshot that holds the summed legs."""
        legs = self._opening + [
            replace(leg, amount_minor=net * rounds, rate_pct=_MIX.get(leg.product, (0, None))[1])
            for leg, net in self._net.items()
        ]
        expected = self._statement(legs)
        for part in ("balances_minor", "ladder", "lcr", "limits"):
            if getattr(statement, part) != getattr(expected, part):
                raise WrongResult(f"{part} is {getattr(statement, part)}, not {getattr(expected, part)}")

    def _transact(self, event_id: str, position: Leg, random: Random) -> Transaction:
        amount_minor = 1 + round(_MEAN_MINOR * random.expovariate(1))
        if self._net[position] > 0:  # every balance keeps returning to where it began
            amount_minor = -amount_minor
        paid_in_minor = amount_minor if position.product in OUTFLOWS else -amount_minor
        self._net[position] += amount_minor
        self._net[self._reserves] += paid_in_minor
        legs = (
            replace(position, amount_minor=amount_minor, rate_pct=_MIX[position.product][1]),
            replace(self._reserves, amount_minor=paid_in_minor),
        )
        return Transaction(event_id, ENTITY, self.time, legs)

    def _drain(self, amount_minor: int) -> tuple[Leg, Leg]:
        asset = Leg(product="fixed_asset", amount_minor=amount_minor)
        return asset, replace(self._reserves, amount_minor=-amount_minor)

    def _statement(self, legs: list[Leg]) -> Statement:
        monitor = Monitor(load_policy(Settings(rulebook=RULEBOOK)), self.ticks)
        monitor.apply(Snapshot("whole", ENTITY, self.time, tuple(legs), ndtl_minor=NDTL_MINOR))
        return monitor.statements()[ENTITY]
