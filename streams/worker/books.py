"""The work on one partition of the transactions topic: records in; alerts, state and statements out."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime

import msgspec
from msgspec import Struct, field

from ...connectors.kafka.records import Fault, Incoming, Outgoing, faults_key
from ...connectors.metrics import EntityView, LastBreach
from ...models.events import Clock, Event, Rejected, Snapshot, Transaction, decode_event
from ...models.liquidity import Policy
from ..monitor import Monitor
from .book_state import BookState, decode_blob
from .intake import FUTURE_TOLERANCE_S, LOG_APPEND_TIME, Intake
from .trust import Trust

SETTINGS_EVENT_ID = "settings"  # named by an alert that a change of rulebook or limits has caused


class _Partition(Struct):
    trust: Trust = field(default_factory=Trust)
    revision: int = 0  # how many changes of settings have raised alerts


class Books:
    """A `Processor`. `views` and `faults` are replaced whole, so a scrape may read them at any time."""

    def __init__(self, policy: Policy, intake: Intake, blobs: Mapping[str, bytes]) -> None:
        self._intake = intake
        self._monitor = Monitor(policy)
        self._state = BookState(self._monitor, blobs)
        self._own = decode_blob(blobs["partition"], _Partition) if "partition" in blobs else _Partition()
        self._keys: dict[str, bytes] = {}  # of the entities that belong here
        self._unreported = set(self._monitor.ledgers)
        self._reported_faults: list[Fault] | None = None
        self.views: Mapping[str, EntityView] = {}
        self.faults: list[Fault] = []
        for ledger in self._monitor.ledgers.values():
            ledger.changed = False

    def resume(self, offset: int) -> list[Outgoing]:
        for ledger in self._monitor.ledgers.values():
            ledger.judge(SETTINGS_EVENT_ID, self._now())
        for alert in self._monitor.alerts:
            self._monitor.ledgers[alert.entity].changed = True
        self._own.revision += bool(self._monitor.alerts)
        return self._take_alerts(f"{offset}.{self._own.revision}")

    def consume(self, records: Sequence[Incoming]) -> list[Outgoing]:
        monitor, keys, alerts = self._monitor, self._keys, self._monitor.alerts
        outgoing: list[Outgoing] = []
        applied = rejected = 0
        now_s = self._intake.clock()
        appended_ms: int | None = -1
        for record in records:
            # The broker's clock is in the log, so a second reading gives the same answer.
            stamp_ms = record.timestamp if record.timestamp_type == LOG_APPEND_TIME else None
            if stamp_ms != appended_ms:
                appended_ms = stamp_ms
                monitor.latest_time = (stamp_ms / 1000 if stamp_ms else now_s) + FUTURE_TOLERANCE_S
            try:
                event = decode_event(record.value or b"")
                if type(event) is Transaction and keys.get(event.entity, False) == record.key:
                    applied += monitor.apply(event)
                else:
                    applied += self._apply_checked(record, event)
            except Rejected as error:
                rejected += 1
                outgoing.append(self._intake.dead_letter(record, error))
            if alerts:
                outgoing += self._take_alerts(str(record.offset))
        self._intake.counts.events.update(applied=applied, duplicate=len(records) - applied - rejected)
        return outgoing

    def lose(self, message: str) -> None:
        self._own.trust.lose(message, self._now())
        self._unreported.update(self._monitor.ledgers)

    def changes(self) -> Mapping[str, bytes | None]:
        changed = [entity for entity, ledger in self._monitor.ledgers.items() if ledger.changed]
        for entity in changed:
            self._monitor.ledgers[entity].changed = False
            self._state.remarks[entity].changed_s = self._intake.clock()
        self._unreported.update(changed)
        return self._state.changes(changed) | {"partition": msgspec.json.encode(self._own)}

    def reports(self, offset: int) -> list[Outgoing]:
        topics, partition = self._intake.topics, self._intake.partition
        entities, self._unreported = sorted(self._unreported), set()
        self._refresh_views(entities)
        self.faults = self._own.trust.faults(self._monitor.ledgers)
        outgoing = []
        if self.faults != self._reported_faults:
            self._reported_faults = self.faults
            outgoing.append(Outgoing(topics.faults, partition, faults_key(partition), _json(self.faults)))
        for entity in entities:
            value = _json(self.views[entity].statement) if entity in self.views else None
            headers = (("offset", b"%d" % offset),)
            outgoing.append(Outgoing(topics.statements, partition, entity.encode(), value, headers))
        return outgoing

    def _apply_checked(self, record: Incoming, event: Event) -> bool:
        if not isinstance(event, Transaction | Snapshot | Clock):
            raise Rejected("wrong_topic", "type: ticks and spreads have topics of their own")
        try:
            self._intake.check_route(record, "entity", event.entity)
        except Rejected as error:
            self._own.trust.misroute(event.entity, error.reason, event.time)
            raise
        applied = self._monitor.apply(event)
        self._keys[event.entity] = event.entity.encode()
        if applied and isinstance(event, Snapshot):
            taken = self._monitor.ledgers[event.entity].statement().snapshot
            if taken and taken.id == event.id:
                self._own.trust.snapshot_taken(event.entity)
        return applied

    def _take_alerts(self, place: str) -> list[Outgoing]:
        outgoing = []
        for alert in self._monitor.alerts:
            if alert.state == "breached":
                last = LastBreach(self._intake.clock(), alert.value, alert.shortfall_minor)
                self._state.remarks[alert.entity].last_breaches[alert.limit] = last
            # A repeat after a crash has the same key, and no other alert does.
            key = _json([alert.entity, alert.limit, alert.state, alert.event_id, place])
            outgoing.append(Outgoing(self._intake.topics.alerts, self._intake.partition, key, _json(alert)))
        self._monitor.alerts.clear()
        return outgoing

    def _refresh_views(self, entities: Iterable[str]) -> None:
        views = dict(self.views)
        for entity in entities:
            if self._own.trust.withholds(entity):
                views.pop(entity, None)
            else:
                remarks = self._state.remarks[entity]
                statement = self._monitor.ledgers[entity].statement()
                views[entity] = EntityView(statement, dict(remarks.last_breaches), remarks.changed_s)
        self.views = views

    def _now(self) -> datetime:
        return datetime.fromtimestamp(round(self._intake.clock()), UTC)


_json = msgspec.json.Encoder().encode
