"""The structural liquidity statement: outflows and inflows by maturity bucket."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Mapping
from datetime import date, timedelta
from itertools import accumulate
from operator import sub

from ..events.products import OUTFLOWS
from ..rulebook.rulebook import Rulebook, Rules
from .arithmetic import add_months, percent
from .book import Position
from .measure import Reading
from .slotting import ON_HAND, read_slots, slot_name
from .statement import LadderRow


class Ladder:
    """Lines are (is an outflow, bucket) for dated flows, and the slot's name for the others."""

    sensitivity = 1

    def __init__(self, rulebook: Rulebook, rules: Rules, as_of: date) -> None:
        self.sums: defaultdict[tuple[bool, int] | str, int] = defaultdict(int)
        self._as_of = as_of
        self._rules = rules
        self.buckets = [bucket.name for bucket in rulebook.buckets]
        self._limits = [f"mismatch:{name}" for name in self.buckets]
        self._cumulative = rulebook.mismatch_basis == "cumulative"
        self.upper_edges = [
            as_of + timedelta(bucket.days) if bucket.days else add_months(as_of, bucket.months or 0)
            for bucket in rulebook.buckets[:-1]
        ]
        self.edges = [as_of - timedelta(1), *self.upper_edges]
        self._overdue_bucket = self._bucket_in(rules.whole("ladder.overdue_inflow_months"))
        self._last_days = [(edge - as_of).days for edge in self.upper_edges] + [date.max.toordinal()]
        self._slots = {
            name: (slot, None if slot.rest_months is None else self._bucket_in(slot.rest_months))
            for name, slot in read_slots(rules).items()
        }

    def lines(self, position: Position) -> list[tuple[bool, int] | str]:
        outflow = position.product in OUTFLOWS
        if position.maturity is None:
            return [(False, 0) if position.product in ON_HAND else slot_name(position)]
        if position.maturity < self._as_of and not outflow:
            return [(False, self._overdue_bucket)]
        return [(outflow, bisect_left(self.upper_edges, position.maturity))]

    def flows(self) -> tuple[list[int], list[int]]:
        """Outflows and inflows of each bucket."""
        inflows, outflows = sides = [0] * len(self.buckets), [0] * len(self.buckets)
        for line, amount_minor in self.sums.items():
            if isinstance(line, str):
                self._slot(line, amount_minor, sides[line in OUTFLOWS])
            else:
                sides[line[0]][line[1]] += amount_minor
        return outflows, inflows

    def readings(self) -> Mapping[str, Reading]:
        outflows, inflows = self.flows()
        if self._cumulative:
            outflows, inflows = list(accumulate(outflows)), list(accumulate(inflows))
        return {name: (i - o, o, 1) for name, o, i in zip(self._limits, outflows, inflows, strict=True)}

    def rows(self, breached: Container[str]) -> list[LadderRow]:
        """Lines A to G."""
        outflows, inflows = self.flows()
        gaps = list(map(sub, inflows, outflows))
        total_outflows, total_gaps = list(accumulate(outflows)), list(accumulate(gaps))
        limits = [self._rules.values.get(f"limits.{name}.limit") for name in self._limits]
        return [
            LadderRow(
                bucket=self.buckets[index],
                outflows_minor=outflows[index],
                cumulative_outflows_minor=total_outflows[index],
                inflows_minor=inflows[index],
                gap_minor=gaps[index],
                gap_pct=percent(gaps[index], outflows[index]),
                cumulative_gap_minor=total_gaps[index],
                cumulative_gap_pct=percent(total_gaps[index], total_outflows[index]),
                limit_pct=None if limit is None else float(limit),
                breached=self._limits[index] in breached,
            )
            for index, limit in enumerate(limits)
        ]

    def _bucket_in(self, months: int) -> int:
        return bisect_left(self.upper_edges, add_months(self._as_of, months))

    def _slot(self, name: str, balance_minor: int, flows: list[int]) -> None:
        slot, rest_bucket = self._slots[name]
        placed_minor = 0
        if slot.share_bp:
            for bucket, day in enumerate(self._last_days):
                due_minor = slot.due_by(balance_minor, day)
                flows[bucket] += due_minor - placed_minor
                placed_minor = due_minor
                if day >= slot.last_day:
                    break
        if rest_bucket is not None:
            flows[rest_bucket] += balance_minor - placed_minor
