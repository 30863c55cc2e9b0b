"""One entity: its book, its business date, the ids it has seen and the state of its limits."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta

from msgspec import Struct

from ..events import Clock, Snapshot, Transaction
from .book import FEW_LEGS, MAX_CELLS, Book, Row
from .duplicates import Window
from .picture import Picture
from .policy import EntityPolicy
from .snapshots import PendingSnapshots, StoredSnapshot, drift
from .statement import Alert, SnapshotDrift, Statement

DEFAULT_CURRENCY = "INR"


class StoredLedger(Struct, frozen=True, kw_only=True):
    """A ledger without its duplicate window, which is large and stored by the piece."""

    as_of: date
    currency: str
    rows: list[Row] = []
    breached: list[str] = []
    snapshot: SnapshotDrift | None = None
    pending: list[StoredSnapshot] = []


class Ledger:
    """Each method that takes an event returns False for a duplicate, and judges every limit."""

    def __init__(
        self,
        entity: str,
        policy: EntityPolicy,
        stored: StoredLedger,
        window: Window,
        raise_alert: Callable[[Alert], None],
    ) -> None:
        self.entity = entity
        self.window = window
        self.changed = True  # set here, and cleared by whoever publishes the ledger
        self._policy = policy
        self._raise_alert = raise_alert
        self._currency = policy.currency or stored.currency
        self._book = Book(stored.rows)
        self._breached = set(stored.breached)
        self._snapshot = stored.snapshot
        self._pending = PendingSnapshots(stored.pending)
        self._open_day(stored.as_of)

    def transact(self, event: Transaction, time_s: float) -> bool:
        """`time_s` is the event's time as a POSIX time. This is the hot path."""
        if event.id in self.window.ids:
            return False
        legs = event.legs
        if len(legs) > FEW_LEGS or len(self._book.cells) >= MAX_CELLS:
            self._book.check_room(legs)
        if time_s >= self._day_ends_s:
            self._roll(self._date_of(event.time))
        self.window.add(event.id)
        self.changed = True
        self._moved_minor += self._book.post(legs)
        if self._moved_minor >= self._watch.due_minor:
            self.judge(event.id, event.time)
        return True

    def take_snapshot(self, event: Snapshot) -> bool:
        """Replace the book, if this is the last part to arrive."""
        if _part_key(event.id, event.part) in self.window.ids or self._pending.holds(event):
            return False
        whole = self._pending.add(event)
        self.changed = True
        if whole is not None:
            book, latest = whole
            for part in range(1, event.parts + 1):
                if _part_key(event.id, part) not in self.window.ids:
                    self.window.add(_part_key(event.id, part))
            day = max(self._as_of, self._date_of(latest))
            self._roll(day)  # so that settlement is not mistaken for drift
            before = self._balances()
            self._book = book
            self._roll(day)
            self._snapshot = drift(event, before, self._balances())
            self.judge(event.id, event.time)
        return True

    def move_clock(self, event: Clock) -> bool:
        """A clock is a duplicate only if its time repeats too, so a feed may reuse one id."""
        key = f"\0clock {event.time.timestamp()} {event.id}"
        if key in self.window.ids:
            return False
        self.window.add(key)
        self.changed = True
        if (day := self._date_of(event.time)) > self._as_of:
            self._roll(day)
        self.judge(event.id, event.time)
        return True

    def judge(self, event_id: str, at: datetime) -> None:
        """Raise an alert, in the event's name, for each limit that has changed state."""
        self._picture.tally.catch_up()
        for name in sorted(self._breached - self._watch.names):
            self._breached.remove(name)
            self._raise_alert(Alert(self.entity, name, "cleared", event_id, at, None, None, None))
        for verdict in self._watch.flips(self._moved_minor, self._breached):
            self._breached ^= {verdict.limit}
            headroom_minor = verdict.headroom_minor
            self._raise_alert(
                Alert(
                    entity=self.entity,
                    limit=verdict.limit,
                    state="breached" if verdict.breached else "cleared",
                    event_id=event_id,
                    time=at,
                    value=verdict.value,
                    threshold=verdict.threshold,
                    shortfall_minor=None if headroom_minor is None else max(-headroom_minor, 0),
                )
            )

    def statement(self) -> Statement:
        """The position now."""
        picture = self._picture
        picture.tally.catch_up()
        verdicts = self._watch.verdicts()
        return Statement(
            entity=self.entity,
            as_of=self._as_of,
            rulebook=self._policy.rulebook.name,
            currency=self._currency,
            mismatch_basis=self._policy.rulebook.mismatch_basis,
            ladder=picture.ladder.rows({verdict.limit for verdict in verdicts if verdict.breached}),
            lcr=picture.lcr.report(),
            limits=verdicts,
            balances_minor=picture.balances.report(),
            snapshot=self._snapshot,
            pending_snapshots=self._pending.report(),
            notes=picture.notes(),
        )

    def stored(self) -> StoredLedger:
        """All there is to store, but for the window."""
        return StoredLedger(
            as_of=self._as_of,
            currency=self._currency,
            rows=self._book.rows(),
            breached=sorted(self._breached),
            snapshot=self._snapshot,
            pending=self._pending.stored(),
        )

    def _date_of(self, moment: datetime) -> date:
        return moment.astimezone(self._policy.timezone).date()

    def _balances(self) -> dict[str, int]:
        self._picture.tally.catch_up()
        return self._picture.balances.report()

    def _roll(self, day: date) -> None:
        self._book.drop_empty()
        self._open_day(day)

    def _open_day(self, day: date) -> None:
        self._as_of = day
        self._day_ends_s = datetime.combine(day + timedelta(1), time(), self._policy.timezone).timestamp()
        if self._policy.auto_settle:
            self._book.settle_before(day)
        self._picture = Picture(self._book, self._policy.rulebook, day, self._currency)
        self._watch = self._picture.watch
        self._moved_minor = 0


def _part_key(snapshot_id: str, part: int) -> str:
    return f"\0snapshot {part} {snapshot_id}"
