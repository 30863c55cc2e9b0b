"""A naive second opinion on the monitor: it keeps every leg and recomputes everything after every event.

It imports nothing from ebbwatch, reads events as plain JSON objects, counts in fractions, and has its
figures typed in rather than read from a rulebook, so that a mistake in one is not a mistake in both.
"""

import calendar
import math
from collections import Counter
from datetime import date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

FAR = [("3_6m", 6, "m"), ("6m_1y", 12, "m"), ("1_3y", 36, "m"), ("3_5y", 60, "m"), ("over_5y", None, None)]
WEEKS = [("day_1", 1, "d"), ("2_7d", 7, "d"), ("8_14d", 14, "d")]
MONTHS = [("15_30d", 30, "d"), ("31d_2m", 2, "m"), ("2_3m", 3, "m")]
QUARTER = [("15_28d", 28, "d"), ("29d_3m", 3, "m")]
BUCKETS = {
    "rbi-bank": WEEKS + MONTHS + FAR,
    "rbi-bank-2008": WEEKS + QUARTER + FAR,
    "rbi-bank-1999": [("1_14d", 14, "d"), *QUARTER, *FAR],
    "rbi-nbfc": [("1_7d", 7, "d"), ("8_14d", 14, "d"), *MONTHS, *FAR],
}
LIMITS_PCT = {
    "rbi-bank": [5, 10, 15, 20],
    "rbi-bank-2008": [5, 10, 15, 20],
    "rbi-bank-1999": [20, 20],
    "rbi-nbfc": [10, 10, 20],
}
DATED_OUT = [
    "term_deposit",
    "certificate_of_deposit",
    "call_borrowing",
    "term_borrowing",
    "repo",
    "other_liability",
]
RULED_OUT = ["capital", "savings_deposit", "current_deposit", "undrawn_line", "guarantee"]
DATED_IN = [
    "loan",
    "investment",
    "government_security",
    "corporate_bond",
    "call_lending",
    "reverse_repo",
    "other_asset",
]
RULED_IN = [
    "cash",
    "central_bank_balance",
    "bank_balance",
    "listed_equity",
    "non_performing_loan",
    "fixed_asset",
]
SECURITIES = ["investment", "government_security", "corporate_bond", "listed_equity"]
COUNTERPARTIES = [
    "retail",
    "small_business",
    "corporate",
    "trust",
    "sovereign",
    "central_bank",
    "bank",
    "financial",
]
SPREAD = {  # percent, first day, last day
    "savings_deposit": (10, 1, 14),
    "current_deposit": (15, 1, 14),
    "listed_equity": (50, 2, 7),
    "undrawn_line": (10, 1, 365),
    "guarantee": (3, 1, 365),
}
REST = {"savings_deposit": "1_3y", "current_deposit": "1_3y", "substandard": "3_5y"} | dict.fromkeys(
    ["capital", "fixed_asset", "listed_equity", "non_performing_loan"], "over_5y"
)
COUNTS_PCT = {"level_1": 100, "level_2a": 85, "level_2b": 50}
SECURED_PCT = {"level_1": 0, "level_2a": 15, "level_2b": 50, None: 100}
APRIL = date(2026, 4, 1)


def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def nearest(amount):
    """Halves go away from zero."""
    return math.floor(abs(amount) + Fraction(1, 2)) * (1 if amount >= 0 else -1)


def pct(numerator, denominator):
    return float(Fraction(100 * numerator) / denominator) if denominator > 0 else None


def flows_of(leg):
    """A leg as dated flows: itself, or the principal and interest of each instalment."""
    maturity = date.fromisoformat(leg["maturity"]) if leg["product"] in DATED_OUT + DATED_IN else None
    if "schedule" not in leg:
        return [leg | {"maturity": maturity}]
    count, months = leg["schedule"]["instalments"], leg["schedule"].get("every_months", 1)
    method = leg["schedule"].get("method", "annuity")
    rate = Fraction(str(leg.get("rate_pct", 0))) / 100 * months / 12
    owed = principal = leg["amount_minor"]
    flows = []
    for number in range(1, count + 1):
        interest = nearest(owed * rate)
        if method == "annuity" and rate:
            repaid = nearest(principal / sum((1 + rate) ** -n for n in range(1, count + 1))) - interest
        else:
            repaid = 0 if method == "bullet" else nearest(Fraction(principal, count))
        repaid = owed if number == count else min(repaid, owed, key=abs)
        owed -= repaid
        flow = leg | {"maturity": add_months(maturity, (number - count) * months)}
        flows += [flow | {"amount_minor": repaid}, flow | {"amount_minor": interest, "interest": True}]
    return flows


def spread_by(product, balance, day):
    """What has fallen due of a product with no maturity. The running total is rounded, not each day."""
    share_pct, first, last = SPREAD.get(product, (0, 1, 1))
    days = len(range(first, min(day, last) + 1))
    return nearest(Fraction(balance * share_pct * days, 100 * (last - first + 1)))


def undated_balances(flows):
    balances = Counter()
    for flow in flows:
        if flow["maturity"] is None:
            substandard = flow["product"] == "non_performing_loan" and flow.get("substandard")
            balances["substandard" if substandard else flow["product"]] += flow["amount_minor"]
    return balances


def ladder(rulebook, today, flows):
    """Outflows and inflows, each by bucket."""
    edges = {
        name: today + timedelta(count) if unit == "d" else add_months(today, count) if count else date.max
        for name, count, unit in BUCKETS[rulebook]
    }
    outflows, inflows = dict.fromkeys(edges, 0), dict.fromkeys(edges, 0)
    for flow in flows:
        if due := flow["maturity"]:
            side = outflows if flow["product"] in DATED_OUT else inflows
            bucket = next(name for name, edge in edges.items() if due <= edge)
            side["3_6m" if side is inflows and due < today else bucket] += flow["amount_minor"]
    for product, balance in undated_balances(flows).items():
        side = outflows if product in RULED_OUT else inflows
        placed = 0
        for name, edge in edges.items():
            more = spread_by(product, balance, (edge - today).days) - placed
            side[name] += more
            placed += more
        if product in ("cash", "central_bank_balance", "bank_balance"):
            side[next(iter(edges))] += balance
        elif product in REST:
            side[REST[product]] += balance - placed
    return outflows, inflows


def liquid_pct(rulebook, today, flow):
    """The level of a liquid asset and how much of it counts, or None."""
    product, level = flow["product"], flow.get("hqla")
    if product in ("cash", "central_bank_balance"):
        return "level_1", 100
    if product not in SECURITIES or not level or flow.get("interest"):
        return None
    if (product, level) == ("government_security", "level_1") and rulebook != "rbi-nbfc" and today >= APRIL:
        for years, margin in ((1, Fraction(1, 2)), (5, 1), (10, 2), (15, 3)):
            if flow["maturity"] <= add_months(today, 12 * years):
                return level, 100 - margin
        return level, 96
    return level, COUNTS_PCT[level]


def run_off_pct(today, flow, party, due):
    product, retail = flow["product"], party in ("retail", "small_business")
    financial = party in ("bank", "financial")
    deposit = product.endswith("deposit")
    if product == "guarantee":
        return 3
    if product == "undrawn_line":
        credit, liquidity = (5, 5) if retail else (40, 100) if financial else (10, 30)
        return liquidity if flow.get("liquidity_line") else credit
    if product == "other_liability" or flow.get("interest"):
        return 100 if due else 0
    at_call = product in ("savings_deposit", "current_deposit")
    if not (due or at_call or (product == "term_deposit" and retail and flow.get("withdrawable", True))):
        return 0
    if product == "repo":
        return 0 if party == "central_bank" else SECURED_PCT[flow.get("hqla")]
    if deposit and retail:
        digital = Fraction(5, 2) if flow.get("digital") and today >= APRIL else 0
        return (5 if flow.get("stable") else 10) + digital
    if deposit and flow.get("operational"):
        return 5 if flow.get("stable") else 25
    return 100 if retail or financial or (party == "trust" and today < APRIL) else 40


def inflow_pct(flow, party):
    if flow["product"] == "reverse_repo":
        return SECURED_PCT[flow.get("hqla")]
    lent = flow["product"] in ("loan", "call_lending")
    return 100 if lent and party in ("bank", "financial", "central_bank") else 50


def lcr(rulebook, today, flows):
    """HQLA, weighted outflows, weighted inflows and net outflows."""
    nbfc = rulebook == "rbi-nbfc"
    levels, unwound, undated = Counter(), Counter(), []
    outflows = inflows = 0  # these and the levels are in hundredths until the end
    for flow in flows:
        product, amount, maturity = flow["product"], flow["amount_minor"], flow["maturity"]
        if product in DATED_IN and maturity < today:
            continue
        due = maturity is not None and (maturity - today).days <= 30
        parties = [flow["counterparty"]] if "counterparty" in flow else COUNTERPARTIES
        if liquid := liquid_pct(rulebook, today, flow):
            levels[liquid[0]] += 0 if flow.get("encumbered") else amount * liquid[1]
        elif nbfc and maturity is None:
            undated.append(flow)
        elif product in DATED_OUT + RULED_OUT:
            worst = 115 * due if nbfc else max(run_off_pct(today, flow, party, due) for party in parties)
            outflows += amount * worst
        elif due:
            inflows += amount * (75 if nbfc else min(inflow_pct(flow, party) for party in parties))
        if due and product in ("repo", "reverse_repo") and "hqla" in flow and not flow.get("interest"):
            repaid = amount if product == "repo" else -amount
            unwound["level_1"] -= repaid * 100
            unwound[flow["hqla"]] += repaid * COUNTS_PCT[flow["hqla"]]
    for product, balance in undated_balances(undated).items():
        if product in RULED_OUT:
            outflows += 115 * spread_by(product, balance, 30)
        else:
            inflows += 75 * spread_by(product, balance, 30)
    l1, l2a, l2b = (max(levels[level] + unwound[level], 0) for level in COUNTS_PCT)
    x = max(l2b - Fraction(15, 85) * (l1 + l2a), l2b - Fraction(15, 60) * l1, 0)
    y = max(l2a + l2b - x - Fraction(2, 3) * l1, 0)
    net = max(outflows, 0) - min(max(inflows, 0), Fraction(3, 4) * max(outflows, 0))
    return [Fraction(amount, 100) for amount in (sum(levels.values()) - x - y, outflows, inflows, net)]


class Auditor:
    """One entity. `extra` gives more limits in percent by name, such as {"warning:lcr": 110}."""

    def __init__(self, rulebook="rbi-bank", *, auto_settle=False, window=1_000_000, extra=None):
        self.rulebook, self.auto_settle, self.window = rulebook, auto_settle, window
        names = [f"mismatch:{name}" for name, _, _ in BUCKETS[rulebook]]
        self.limits_pct = dict(zip(names, LIMITS_PCT[rulebook], strict=False)) | {"lcr": 100} | (extra or {})
        self.today = None
        self.posted, self.seen, self.parts, self.breached = [], [], {}, set()
        self.alerts = []  # (limit, state, event id, value, threshold)

    def apply(self, event):
        """False for a duplicate."""
        kind = event["type"]
        key = (kind, event["id"], event["time"] if kind == "clock" else event.get("part", 1))
        if key in self.seen[-self.window :] or key in self.parts:
            return False
        self.today = self.today or self._date(event)
        events = {key: event}
        if kind == "snapshot":
            self.parts[key] = event
            keys = [(kind, event["id"], part + 1) for part in range(event.get("parts", 1))]
            if not all(key in self.parts for key in keys):
                return True
            events = {key: self.parts.pop(key) for key in keys}
            self.posted = []
        for key, applied in events.items():
            self.seen.append(key)
            self.today = max(self.today, self._date(applied))
            self.posted += [flow for leg in applied.get("legs", ()) for flow in flows_of(leg)]
        self._judge(event["id"])
        return True

    def flows(self):
        flows = []
        for flow in self.posted:
            if flow.get("currency", "INR") != "INR":
                continue
            if self.auto_settle and flow["maturity"] and flow["maturity"] < self.today:
                paid = -flow["amount_minor"] if flow["product"] in DATED_OUT else flow["amount_minor"]
                flows.append({"product": "cash", "amount_minor": paid, "maturity": None})
            else:
                flows.append(flow)
        return flows

    def ladder(self):
        return ladder(self.rulebook, self.today, self.flows())

    def lcr(self):
        return lcr(self.rulebook, self.today, self.flows())

    def _date(self, event):
        return datetime.fromisoformat(event["time"]).astimezone(ZoneInfo("Asia/Kolkata")).date()

    def _judge(self, event_id):
        outflows, inflows = self.ladder()
        gap = base = 0
        for bucket in outflows:
            if self.rulebook == "rbi-bank-1999":
                gap = base = 0
            gap += inflows[bucket] - outflows[bucket]
            base += outflows[bucket]
            for name, limit in self._limits_on(f"mismatch:{bucket}"):
                self._note(name, gap < 0 and -gap > limit / 100 * base, event_id, pct(gap, base), -limit)
        hqla, _, _, net = self.lcr()
        for name, limit in self._limits_on("lcr"):
            self._note(name, net > 0 and 100 * hqla / net < limit, event_id, pct(hqla, net), limit)

    def _limits_on(self, ratio):
        names = [name for name in (f"warning:{ratio}", ratio) if name in self.limits_pct]
        return [(name, Fraction(str(self.limits_pct[name]))) for name in names]

    def _note(self, name, breached, event_id, value, threshold):
        if breached != (name in self.breached):
            self.breached ^= {name}
            self.alerts.append(
                (name, "breached" if breached else "cleared", event_id, value, float(threshold))
            )
