"""What the monitor says about an entity: its statement and its alerts."""

from datetime import date, datetime
from typing import Literal

from msgspec import Struct


class LadderRow(Struct, frozen=True):
    """One bucket of the structural liquidity statement, lines A to G."""

    bucket: str
    outflows_minor: int  # A
    cumulative_outflows_minor: int  # B
    inflows_minor: int  # C
    gap_minor: int  # D = C - A
    gap_pct: float | None  # E = D / A
    cumulative_gap_minor: int  # F
    cumulative_gap_pct: float | None  # G = F / B
    limit_pct: float | None
    breached: bool


class LcrLine(Struct, frozen=True):
    """A balance, the share of it that counts, and the result."""

    line: str
    amount_minor: int
    factor_pct: float
    weighted_minor: int


class Lcr(Struct, frozen=True):
    """Amounts are rounded to the minor unit for show; the ratio and the verdict use exact ones."""

    hqla_minor: int
    outflows_minor: int
    inflows_minor: int  # weighted, before the cap
    net_outflows_minor: int
    ratio_pct: float | None
    level_1_minor: int  # the levels are after haircuts
    level_2a_minor: int
    level_2b_minor: int
    cap_deduction_minor: int
    lines: list[LcrLine]


class Verdict(Struct, frozen=True):
    """Where one limit stands. `headroom_minor` is negative by the shortfall when it is breached."""

    limit: str
    value: float | None
    threshold: float
    breached: bool
    headroom_minor: int | None


class SnapshotDrift(Struct, frozen=True):
    """How far the last snapshot was from the book that it replaced."""

    id: str
    time: datetime
    drift_minor: int  # the sizes of the differences by product, added up
    by_product_minor: dict[str, int]  # snapshot less book


class PendingSnapshot(Struct, frozen=True):
    """A snapshot that still waits for parts."""

    id: str
    time: datetime
    received: int
    parts: int


class Statement(Struct, frozen=True, kw_only=True):
    """An entity's position. It depends on the events applied and on nothing else."""

    entity: str
    as_of: date
    rulebook: str
    currency: str
    mismatch_basis: Literal["cumulative", "bucket"]  # whether line G or line E is tested
    ladder: list[LadderRow]
    lcr: Lcr
    limits: list[Verdict]
    balances_minor: dict[str, int]  # by product, without scheduled interest
    snapshot: SnapshotDrift | None
    pending_snapshots: list[PendingSnapshot]
    notes: list[str]  # what a reader must know before trusting the figures


class Alert(Struct, frozen=True):
    """A change in a limit's state, and the event that caused it."""

    entity: str
    limit: str
    state: Literal["breached", "cleared"]
    event_id: str
    time: datetime
    value: float | None
    threshold: float | None  # None when the limit was withdrawn
    shortfall_minor: int | None
