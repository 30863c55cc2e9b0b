"""The balance of each product."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from ..events.products import PRODUCTS
from .book import Position
from .measure import Reading


class Balances:
    """Scheduled interest is a flow but not yet a balance, so it is left out."""

    sensitivity = 1

    def __init__(self) -> None:
        self.sums: defaultdict[str, int] = defaultdict(int)
        self.edges: list[date] = []

    def lines(self, position: Position) -> list[str]:
        return [] if position.interest else [position.product]

    def readings(self) -> Mapping[str, Reading]:
        return {}

    def report(self) -> dict[str, int]:
        """Products with a balance, in the contract's order."""
        return {product: self.sums[product] for product in PRODUCTS if self.sums.get(product)}
