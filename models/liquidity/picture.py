"""Every measure of one book on one business date."""

from datetime import date

from ..rulebook import Rulebook
from .balances import Balances
from .book import Book
from .ladder import Ladder
from .lcr import Coverage
from .limits import Watch
from .measure import Measure
from .tally import Tally


class Picture:
    """Call `tally.catch_up()` before reading a measure. A new date needs a new picture."""

    def __init__(self, book: Book, rulebook: Rulebook, as_of: date, currency: str) -> None:
        rules = rulebook.on(as_of)
        self.ladder = Ladder(rulebook, rules, as_of)
        self.lcr = Coverage(rulebook, rules, as_of)
        self.balances = Balances()
        measures: list[Measure] = [self.ladder, self.lcr, self.balances]
        self.tally = Tally(book, measures, currency)
        self.watch = Watch(measures, rules)

    def notes(self) -> list[str]:
        """What the figures leave out."""
        held = {currency for (currency, _), amount_minor in self.tally.left_out.items() if amount_minor}
        return [
            f"Positions in {currency} are left out: there is no exchange rate for them."
            for currency in sorted(held)
        ]
