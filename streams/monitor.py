"""The one core that replay and the worker share: events in, statements and alerts out."""

from collections.abc import Iterable
from datetime import UTC, datetime, timezone

from ..models.events import Clock, Event, Rejected, Snapshot, Transaction
from ..models.events.schema import BookEvent
from ..models.liquidity import Alert, EntityPolicy, Policy, Statement
from ..models.liquidity.duplicates import Window
from ..models.liquidity.ledger import DEFAULT_CURRENCY, Ledger, StoredLedger

_EARLIEST_TIME = datetime(1900, 1, 1, tzinfo=UTC).timestamp()
_LATEST_TIME = datetime(2200, 1, 1, tzinfo=UTC).timestamp()


class Monitor:
    """Synchronous and deterministic: the same events in the same order give the same output."""

    def __init__(self, policy: Policy) -> None:
        self.alerts: list[Alert] = []  # every change of state, in order; a caller may clear it
        self.ledgers: dict[str, Ledger] = {}
        self.latest_time = _LATEST_TIME
        self._policy = policy
        self._epoch = datetime.fromtimestamp(0, UTC)
        self._series: set[str] = set()

    def accept_until(self, moment: datetime) -> None:
        """Reject events dated after `moment`: one would move a business date for good."""
        self.latest_time = min(moment.timestamp(), _LATEST_TIME)

    def apply(self, event: Event) -> bool:
        """Apply an event and judge the limits. False for a duplicate; raises `Rejected`."""
        # `timestamp()` is a tenth of an event's cost; subtracting within one fixed offset is far cheaper.
        if (zone := event.time.tzinfo) is not self._epoch.tzinfo and type(zone) is timezone:
            self._epoch = self._epoch.astimezone(zone)
        time_s = (event.time - self._epoch).total_seconds()
        if not _EARLIEST_TIME <= time_s <= self.latest_time:
            raise bad_time(event, self.latest_time)
        if type(event) is Transaction and (ledger := self.ledgers.get(event.entity)):
            return ledger.transact(event, time_s)
        if not isinstance(event, Transaction | Snapshot | Clock):
            self._admit_series(event.series)
            return True  # market data moves no book
        ledger = self.ledgers.get(event.entity) or self._open(event)
        if isinstance(event, Transaction):
            applied = ledger.transact(event, time_s)
        elif isinstance(event, Snapshot):
            applied = ledger.take_snapshot(event)
        else:
            applied = ledger.move_clock(event)
        self.ledgers[event.entity] = ledger  # only now, so that a rejected event opens no book
        return applied

    def statements(self) -> dict[str, Statement]:
        """Every entity's position, by name."""
        return {entity: self.ledgers[entity].statement() for entity in sorted(self.ledgers)}

    def restore(self, entity: str, stored: StoredLedger, ids: Iterable[str] = (), count: int = 0) -> Ledger:
        """Take back a stored ledger and its duplicate window, under today's policy."""
        policy = self._policy_of(entity)
        window = Window(policy.duplicate_window, ids, count)
        ledger = self.ledgers[entity] = Ledger(entity, policy, stored, window, self.alerts.append)
        return ledger

    def _policy_of(self, entity: str) -> EntityPolicy:
        return self._policy.entities.get(entity, self._policy.default)

    def _admit_series(self, series: str) -> None:
        if series not in self._series:
            if len(self._series) >= self._policy.max_series:
                reason = f"series {series!r} is one more than max_series ({self._policy.max_series})"
                raise Rejected("over_capacity", reason)
            self._series.add(series)

    def _open(self, event: BookEvent) -> Ledger:
        if event.entity not in self._policy.entities:
            if self._policy.only_listed_entities:
                raise Rejected("unknown_entity", f"entity {event.entity!r} is not listed in the config")
            if len(self.ledgers) >= self._policy.max_entities:
                reason = (
                    f"entity {event.entity!r} is one more than max_entities ({self._policy.max_entities})"
                )
                raise Rejected("over_capacity", reason)
        policy = self._policy_of(event.entity)
        empty = StoredLedger(
            as_of=event.time.astimezone(policy.timezone).date(),
            currency=event.home_currency or DEFAULT_CURRENCY,
        )
        return Ledger(event.entity, policy, empty, Window(policy.duplicate_window), self.alerts.append)


def bad_time(event: Event, latest_time: float) -> Rejected:
    """The refusal of an event whose time is out of bounds."""
    if event.time.timestamp() < _EARLIEST_TIME:
        return Rejected("bad_time", f"time {event.time.isoformat()} is before 1900")
    latest = datetime.fromtimestamp(latest_time, UTC).isoformat(timespec="minutes")
    return Rejected("bad_time", f"time {event.time.isoformat()} is too far in the future (after {latest})")
