"""The book: sums by position class and due date. It holds no deals, so it does not grow with them."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from msgspec.structs import astuple

from ..events import Leg, Rejected
from ..events.products import DATED, OUTFLOWS, Counterparty, HqlaLevel, Product
from .arithmetic import divide
from .schedule import instalments

MAX_CELLS = 500_000
MAX_INSTALMENTS_PER_EVENT = 200_000
FEW_LEGS = 64  # so few cannot pass the bound on instalments, and need not be counted
RATE_SCALE = 10**6  # a coupon is kept as amount x rate, with the rate in millionths
QUANTITY_SCALE = 10**6
UNBOUNDED = 10**60  # a movement larger than any headroom


class Position(NamedTuple):
    """Everything about a leg that changes how it is treated."""

    maturity: date | None
    product: Product
    counterparty: Counterparty | None = None
    stable: bool = False
    digital: bool = False
    operational: bool = False
    encumbered: bool = False
    hqla: HqlaLevel | None = None
    currency: str | None = None
    instrument: str | None = None
    interest: bool = False
    withdrawable: bool = True
    liquidity_line: bool = False
    substandard: bool = False
    low_risk: bool = False


_KEY_START = len(Leg.__struct_fields__) - len(Position._fields)
assert Leg.__struct_fields__[_KEY_START:] == Position._fields

Row = tuple[Position, int, int, int]  # a cell as it is stored: amount, coupon and quantity


class Cell:
    """The sum of the legs of one position."""

    __slots__ = ("amount_minor", "coupon", "plain", "position", "quantity")

    def __init__(self, position: Position, amount_minor: int = 0, coupon: int = 0, quantity: int = 0) -> None:
        self.position = position
        self.amount_minor = amount_minor
        self.coupon = coupon
        self.quantity = quantity
        self.plain = not (coupon or quantity)  # a leg changes the amount and nothing else


class Book:
    """Cells by position. Those changed since a reader last looked are in `touched`."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.cells: dict[tuple[Any, ...], Cell] = {row[0]: Cell(*row) for row in rows}
        self.touched: set[Cell] = set()
        self._settled_before = date.min

    def post(self, legs: Sequence[Leg]) -> int:
        """Add the legs, which cannot fail. Returns a bound on how far any sum of cells has moved."""
        moved_minor = 0
        for leg in legs:
            cell = self.cells.get(astuple(leg)[_KEY_START:])
            if cell and cell.plain and leg.rate_pct is None and leg.schedule is None and leg.quantity is None:
                amount_minor = leg.amount_minor
                cell.amount_minor += amount_minor
                moved_minor += amount_minor if amount_minor > 0 else -amount_minor
                self.touched.add(cell)
            else:
                moved_minor += self._post_in_full(leg, cell)
        return moved_minor

    def check_room(self, legs: Sequence[Leg]) -> None:
        """Raise `Rejected` if the legs would take unbounded time or memory."""
        count = sum(leg.schedule.instalments for leg in legs if leg.schedule)
        if count > MAX_INSTALMENTS_PER_EVENT:
            raise Rejected("oversized", f"legs: {count} instalments, over {MAX_INSTALMENTS_PER_EVENT}")
        if len(self.cells) >= MAX_CELLS:
            for index, leg in enumerate(legs):
                if leg.schedule or _position(leg) not in self.cells:
                    reason = f"legs[{index}] opens a position, and the book is full with {MAX_CELLS}"
                    raise Rejected("over_capacity", reason)

    def settle_before(self, day: date) -> None:
        """Turn flows due before `day` into cash, and so with any that are posted later."""
        self._settled_before = day
        for cell in list(self.cells.values()):
            if cell.position.maturity is not None and cell.position.maturity < day:
                del self.cells[cell.position]
                self._add(cell.position, cell.amount_minor)

    def drop_empty(self) -> None:
        """Forget positions that have been closed."""
        self.cells = {key: cell for key, cell in self.cells.items() if cell.amount_minor or cell.quantity}

    def rows(self) -> list[Row]:
        """All there is to store."""
        return [(c.position, c.amount_minor, c.coupon, c.quantity) for c in self.cells.values()]

    def _post_in_full(self, leg: Leg, cell: Cell | None) -> int:
        position = cell.position if cell else _position(leg)
        if leg.schedule is None or leg.maturity is None:
            return self._add(position, leg.amount_minor, leg.rate_pct, leg.quantity)
        moved_minor = 0
        for due, principal, interest in instalments(
            leg.amount_minor, leg.maturity, leg.rate_pct, leg.schedule
        ):
            # A rate of 0, because the interest is a flow of its own.
            if principal:
                moved_minor += self._add(position._replace(maturity=due), principal, 0.0)
            if interest:
                moved_minor += self._add(position._replace(maturity=due, interest=True), interest, 0.0)
        return moved_minor

    def _add(
        self, position: Position, amount_minor: int, rate_pct: float | None = None, units: float | None = None
    ) -> int:
        if position.maturity is not None and position.maturity < self._settled_before:
            paid_minor = -amount_minor if position.product in OUTFLOWS else amount_minor
            return self._add(Position(None, "cash", currency=position.currency), paid_minor)
        cell = self.cells.get(position)
        if cell is None:
            cell = self.cells[position] = Cell(position)
        # A leg that shrinks a position and gives no rate or quantity takes its share of both.
        held_minor = abs(cell.amount_minor)
        taken_minor = min(abs(amount_minor), held_minor) if amount_minor * cell.amount_minor < 0 else 0
        if rate_pct is not None:
            cell.coupon += amount_minor * round(rate_pct * RATE_SCALE / 100)
        elif taken_minor:
            cell.coupon -= divide(cell.coupon * taken_minor, held_minor)
        if units is not None:
            cell.quantity += round(units * QUANTITY_SCALE)
        elif taken_minor:
            cell.quantity -= divide(cell.quantity * taken_minor, held_minor)
        cell.amount_minor += amount_minor
        cell.plain = not (cell.coupon or cell.quantity)
        self.touched.add(cell)
        return abs(amount_minor)


def _position(leg: Leg) -> Position:
    position = Position._make(astuple(leg)[_KEY_START:])
    return position if leg.product in DATED else position._replace(maturity=None)
