"""The products a leg may name, and which side of the ladder each is on."""

from typing import Literal, get_args

DatedOutflow = Literal[
    "term_deposit", "certificate_of_deposit", "call_borrowing", "term_borrowing", "repo", "other_liability"
]
RuledOutflow = Literal["capital", "savings_deposit", "current_deposit", "undrawn_line", "guarantee"]
DatedInflow = Literal[
    "loan",
    "investment",
    "government_security",
    "corporate_bond",
    "call_lending",
    "reverse_repo",
    "other_asset",
]
RuledInflow = Literal[
    "cash", "central_bank_balance", "bank_balance", "listed_equity", "non_performing_loan", "fixed_asset"
]
Product = Literal[DatedOutflow, RuledOutflow, DatedInflow, RuledInflow]
Counterparty = Literal[
    "retail", "small_business", "corporate", "trust", "sovereign", "central_bank", "bank", "financial"
]
HqlaLevel = Literal["level_1", "level_2a", "level_2b"]

PRODUCTS: tuple[Product, ...] = get_args(Product)
COUNTERPARTIES: tuple[Counterparty, ...] = get_args(Counterparty)
DATED: frozenset[str] = frozenset(get_args(DatedOutflow) + get_args(DatedInflow))
OUTFLOWS: frozenset[str] = frozenset(get_args(DatedOutflow) + get_args(RuledOutflow))
DEPOSITS = frozenset({"savings_deposit", "current_deposit", "term_deposit", "certificate_of_deposit"})
SECURITIES = frozenset({"investment", "government_security", "corporate_bond", "listed_equity"})
BORROWINGS = frozenset({"call_borrowing", "term_borrowing", "repo"})
OFF_BALANCE_SHEET = frozenset({"undrawn_line", "guarantee"})
ON_DEMAND = frozenset({"savings_deposit", "current_deposit"})
RETAIL = frozenset({"retail", "small_business"})
FINANCIAL = frozenset({"bank", "financial"})
