"""A day at the simulated bank, compressed into a minute: ordinary business, then a run on its deposits."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count
from random import Random

from msgspec.structs import replace

from ..events import Leg, Snapshot, Transaction
from .balance_sheet import CRORE_MINOR, NDTL_MINOR, REQUIRED_RESERVE_MINOR, opening_legs

ENTITY = "simulated-bank"
RUN_STARTS_S = 10
RUN_ENDS_S = 50
_EVENTS_PER_S = 40
_RUN_SHARE = 0.8  # of the events during the run; the rest is ordinary business
_MEAN_WITHDRAWAL_MINOR = 3 * CRORE_MINOR
_MEAN_PAYMENT_MINOR = CRORE_MINOR // 10
_RESERVE_FLOOR_MINOR = REQUIRED_RESERVE_MINOR + 100 * CRORE_MINOR
_CALL_LOT_MINOR = 100 * CRORE_MINOR
_EVERYDAY = {"savings_deposit": 8, "current_deposit": 6, "term_deposit": 0.02, "loan": 0.01}  # weight a leg


def simulate_bank(seed: int, start: datetime) -> Iterator[Snapshot | Transaction]:
    """An opening snapshot at `start`, which is in Indian time, and then balanced transactions without end."""
    random = Random(seed)
    opening = opening_legs(random, start.date())
    yield Snapshot("opening", ENTITY, start, tuple(opening), ndtl_minor=NDTL_MINOR)

    everyday = [leg for leg in opening if leg.product in _EVERYDAY and not (leg.schedule or leg.currency)]
    weights = [_EVERYDAY[leg.product] for leg in everyday]
    # Insured and operational balances stay; the rest leaves in proportion to what remains of it.
    flighty = [leg for leg in everyday if leg.maturity is None and not (leg.stable or leg.operational)]
    balances = {leg: leg.amount_minor for leg in everyday}
    targets = dict(balances)  # ordinary business reverts to these, so it can go on for days
    reserves = next(leg for leg in opening if leg.product == "central_bank_balance")
    reserves_minor = reserves.amount_minor

    for number in count(1):
        elapsed_s = number / _EVENTS_PER_S
        time = start + timedelta(seconds=elapsed_s)
        if reserves_minor < _RESERVE_FLOOR_MINOR:
            kind, change_minor = "call-money", _CALL_LOT_MINOR
            tomorrow = time.date() + timedelta(1)
            position = Leg(product="call_borrowing", amount_minor=0, maturity=tomorrow, counterparty="bank")
        elif RUN_STARTS_S <= elapsed_s < RUN_ENDS_S and random.random() < _RUN_SHARE:
            position = random.choices(flighty, [targets[leg] for leg in flighty])[0]
            kind, change_minor = "withdrawal", -_amount(random, _MEAN_WITHDRAWAL_MINOR)
            targets[position] += change_minor
        else:
            position = random.choices(everyday, weights)[0]
            kind, change_minor = position.product.replace("_", "-"), _amount(random, _MEAN_PAYMENT_MINOR)
            if balances[position] > targets[position]:
                change_minor = -change_minor
        if position in balances:
            balances[position] += change_minor
        paid_in_minor = -change_minor if position.product == "loan" else change_minor
        reserves_minor += paid_in_minor
        legs = replace(position, amount_minor=change_minor), replace(reserves, amount_minor=paid_in_minor)
        yield Transaction(f"{kind}-{number:06}", ENTITY, time, legs)


def _amount(random: Random, mean_minor: int) -> int:
    """Mostly small and now and then large, but never more than the reserve floor can pay."""
    return 1 + round(mean_minor * min(random.expovariate(1), 10))
