"""Which of a partition's books are known to lack events."""

import logging
from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct

from ...connectors.kafka.records import Fault

MAX_MISROUTED = 100  # entities named at once; every record is in the dead letters all the same

log = logging.getLogger(__name__)


class Trust(Struct):
    """Stored with the partition's state."""

    loss: Fault | None = None
    whole_again: set[str] = set()  # entities with a snapshot since the loss
    misrouted: dict[str, Fault] = {}

    def lose(self, message: str, at: datetime) -> None:
        """Any entity may have had events in the gap, even one that has not been seen yet."""
        message += " The figures of its entities are withheld until each has a new snapshot."
        log.error("input lost: %s", message)
        self.loss = Fault("input_lost", message, at)
        self.whole_again = set()

    def misroute(self, entity: str, reason: str, at: datetime) -> None:
        """An entity's event came under the wrong key, or to the wrong partition."""
        if earlier := self.misrouted.pop(entity, None):
            at = max(at, earlier.time)  # only a snapshot after all of them makes up for them
        else:
            log.error("misrouted: %s", reason)
        message = f"{reason}. The book lacks such records: correct the publisher, then send a snapshot."
        self.misrouted[entity] = Fault("misrouted", message, at, [entity])
        if len(self.misrouted) > MAX_MISROUTED:
            del self.misrouted[next(iter(self.misrouted))]

    def snapshot_taken(self, entity: str) -> None:
        """A snapshot owes nothing to the events before it."""
        self.misrouted.pop(entity, None)
        if self.loss:
            self.whole_again.add(entity)

    def withholds(self, entity: str) -> bool:
        """Whether the entity's figures must not be shown."""
        return self.loss is not None and entity not in self.whole_again

    def faults(self, entities: Iterable[str]) -> list[Fault]:
        """What to tell people, given the entities that the partition has."""
        faults = list(self.misrouted.values())
        withheld = sorted(filter(self.withholds, entities))
        if self.loss and (withheld or not self.whole_again):
            faults.append(Fault(self.loss.code, self.loss.message, self.loss.time, withheld))
        return faults
