"""A group of two banks, one of which a rise in yields alone takes under the minimum LCR."""

from support.feeds import event, leg

# With the series, one on each of four partitions, so that every relayed record crosses between them.
BANK, SISTER, GROUP = "bank-0", "sister-1", "group-3"
CONFIG = f'[entities.{GROUP}]\nmembers = ["{BANK}", "{SISTER}"]\n'
SERIES = "gsec"


def yield_tick(tick_id, yield_pct, minute):
    time = f"2026-04-01T10:{minute:02}:00+05:30"
    return {
        "type": "tick",
        "id": tick_id,
        "series": SERIES,
        "time": time,
        "yield_pct": yield_pct,
        "tenor_years": 10,
    }


def opening(entity, snapshot_id="open"):
    """At par the bond covers the call money 1.1 times; at a yield of 10% it is worth 81% of par."""
    return event(
        "snapshot",
        snapshot_id,
        leg("government_security", 110_000_000, "2036-03-01", hqla="level_1", rate_pct=7),
        leg("central_bank_balance", 600_000),
        leg("call_borrowing", 100_000_000, "2026-04-20", counterparty="bank"),
        leg("capital", 10_600_000),
        entity=entity,
        ndtl_minor=10_000_000,
    )


def payment(entity, event_id, amount_minor):
    legs = leg("central_bank_balance", amount_minor), leg("capital", amount_minor)
    return event("transaction", event_id, *legs, entity=entity)
