"""The auditor's second opinion on the NSFR, reserves, ratios, intraday, survival, exchange rates and prices.

It knows no yield curve, and takes exchange rates and quantities to be whole numbers.
"""

from collections import Counter
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import ceil

from support import auditor as base
from support.auditor import COUNTERPARTIES, DATED_IN, DATED_OUT, RULED_IN, RULED_OUT, SECURITIES, nearest, pct

DEPOSITS = ["savings_deposit", "current_deposit", "term_deposit", "certificate_of_deposit"]
BORROWINGS = ["call_borrowing", "term_borrowing", "repo"]
LIABILITIES = [*DATED_OUT, "savings_deposit", "current_deposit"]
MONEY = ["cash", "central_bank_balance"]
FINANCIAL = ["bank", "financial", "central_bank"]
BANK_LIMITS_PCT = {"nsfr": 100, "crr": 3, "slr": 18, "interbank_liabilities": 200}
add_months = cache(base.add_months)


def parties(flow):
    return [flow["counterparty"]] if "counterparty" in flow else COUNTERPARTIES


def due_after(today, flow, months):
    return bool(flow["maturity"]) and flow["maturity"] >= add_months(today, months)


def available_pct(today, flow, party):
    product = flow["product"]
    if product == "capital" or due_after(today, flow, 12):
        return 100
    if product == "other_liability":
        return 0
    if product in DEPOSITS and party in ("retail", "small_business"):
        return 95 if flow.get("stable") else 90
    operational = product in DEPOSITS and flow.get("operational")
    return 50 if party not in FINANCIAL or operational or due_after(today, flow, 6) else 0


def required_pct(today, flow, party):
    product, level = flow["product"], flow.get("hqla")
    fixed = {"undrawn_line": 5, "guarantee": 3, "cash": 0, "central_bank_balance": 0}
    if product in fixed or flow.get("encumbered"):
        return fixed.get(product, 100)
    if level and product in SECURITIES:
        return {"level_1": 5, "level_2a": 15, "level_2b": 50}[level]
    if product == "bank_balance":
        return 50 if flow.get("operational") else 15
    lent = product in ("loan", "call_lending", "reverse_repo")
    if not flow["maturity"] or due_after(today, flow, 12):
        return (65 if flow.get("low_risk") else 85) if lent and party not in FINANCIAL else 100
    if lent and party in FINANCIAL and not due_after(today, flow, 6):
        return 10 if level == "level_1" else 15
    return 50


def total(flows, products, when=lambda flow: True):
    return sum(f["amount_minor"] for f in flows if f["product"] in products and when(f))


def balance_sheet(today, flows):
    """Each ratio's numerator and denominator."""
    funding, assets = [*LIABILITIES, "capital"], DATED_IN + RULED_IN
    available = required = 0
    for flow in flows:
        if flow["product"] in funding:
            available += flow["amount_minor"] * min(available_pct(today, flow, p) for p in parties(flow))
        else:
            required += flow["amount_minor"] * max(required_pct(today, flow, p) for p in parties(flow))

    def current(flow):
        if flow["maturity"]:
            return flow["maturity"] <= add_months(today, 12)
        return flow["product"] not in ("fixed_asset", "non_performing_loan")

    def from_bank(flow):
        return flow.get("counterparty", "bank" if flow["product"] in BORROWINGS else None) == "bank"

    capital, size, deposits = total(flows, ["capital"]), total(flows, assets), total(flows, DEPOSITS)
    soon_in, soon_out = total(flows, assets, current), total(flows, LIABILITIES, current)
    loans = total(flows, ["loan", "non_performing_loan"])
    return {
        "nsfr": (available, required),
        "interbank_liabilities": (total(flows, DEPOSITS + BORROWINGS[:2], from_bank), capital),
        "call_borrowing": (total(flows, ["call_borrowing"]), capital),
        "call_lending": (total(flows, ["call_lending"]), capital),
        "working_capital": (soon_in - soon_out, size),
        "current_ratio": (soon_in, soon_out),
        "current_liability": (soon_out, capital),
        "borrowing_ratio": (deposits, total(flows, BORROWINGS)),
        "loan_to_deposit": (loans, deposits),
        "leverage": (capital, size),
        "rate_sensitive_gap": (total(flows, DATED_IN[:-1]), total(flows, DEPOSITS + BORROWINGS)),
        "investment_share": (total(flows, SECURITIES), size),
        "loan_share": (loans, size),
    }


def free(flow):
    return not flow.get("encumbered")


class FullAuditor(base.Auditor):
    def __init__(self, rulebook="rbi-bank", **options):
        super().__init__(rulebook, **options)
        self.bank = rulebook != "rbi-nbfc"
        self.limits_pct = (BANK_LIMITS_PCT if self.bank else {}) | self.limits_pct
        self.ndtl, self.prices, self.payments = None, {}, []

    def apply(self, event):
        if event["type"] == "tick":
            time = datetime.fromisoformat(event["time"])
            if time >= self.prices.get(event["series"], (time,))[0]:
                self.prices[event["series"]] = time, event["price"]
            self._judge(event["id"])
            return True
        if event["type"] == "clock" and ("clock", event["id"], event["time"]) not in self.seen:
            self.ndtl = event.get("ndtl_minor", self.ndtl)
        applied = super().apply(event)
        if applied and event["type"] == "transaction":
            paid = total(event["legs"], MONEY, lambda leg: leg.get("currency", "INR") == "INR")
            self.payments.append((self._date(event), paid))
        return applied

    def flows(self, marked=()):
        """In rupees, with the products in `marked` at their latest price."""
        posted = self.posted
        self.posted = [self._in_rupees(flow, marked) for flow in posted]
        flows = super().flows()
        self.posted = posted
        return flows

    def ladder(self):
        flows = self.flows(["listed_equity"])
        outflows, inflows = base.ladder(self.rulebook, self.today, flows)
        owed, _ = base.ladder(self.rulebook, self.today, [f for f in flows if f["product"] in LIABILITIES])
        whole = sum(max(amount, 0) for amount in owed.values())
        locked, freed, passed = min(self._held_for_crr(flows), whole), 0, 0
        inflows[next(iter(inflows))] -= locked
        for bucket in owed if locked else ():
            passed += max(owed[bucket], 0)
            more = nearest(Fraction(locked * passed, whole)) - freed
            inflows[bucket] += more
            freed += more
        return outflows, inflows

    def lcr(self):
        flows = self.flows(SECURITIES)  # the feeds price only liquid securities
        pledged = total(flows, ["central_bank_balance"], lambda flow: not free(flow))
        locked = max(self._held_for_crr(flows) - pledged, 0)  # the MSF and FALLCR free all of an 18% SLR
        if self.ndtl and self.bank:
            flows.append({"product": "cash", "amount_minor": -locked, "maturity": None})
        return base.lcr(self.rulebook, self.today, flows)

    def ratios(self):
        flows = [flow for flow in self.flows() if not flow.get("interest")]
        ratios = balance_sheet(self.today, flows)
        if self.ndtl and self.bank:
            held = total(flows, ["central_bank_balance"])
            gsecs = total(flows, ["government_security"], lambda f: free(f) and f["maturity"] >= self.today)
            excess = max(held - ceil(Fraction(3 * self.ndtl, 100)), 0)
            ratios |= {"crr": (held, self.ndtl)}
            ratios |= {"slr": (total(flows, ["cash"], free) + gsecs + excess, self.ndtl)}
        return ratios

    def intraday(self):
        """Sent, received, and the lowest and highest net position."""
        paid = [amount for day, amount in self.payments if day == self.today]
        net = list(accumulate(paid, initial=0))
        return -sum(min(p, 0) for p in paid), sum(max(p, 0) for p in paid), min(net), max(net)

    def survival_days(self):
        stock, flows = max(self.lcr()[0], 0), self.flows()
        flows = [f for f in flows if not base.liquid_pct(self.rulebook, self.today, f)]
        terms = [(flow, *self._stress_pct(flow)) for flow in flows]
        terms = [(flow, running, due) for flow, running, due in terms if running or due]
        undated = Counter() if self.bank else base.undated_balances(flows)
        for day in range(1, 366):
            sides, date = [0, 0], self.today + timedelta(day)  # in 6,000ths: percent, halves and 30 days
            for flow, running, when_due in terms:
                due = flow["maturity"] and flow["maturity"] <= date and when_due is not None
                share = 30 * when_due if due else min(running * day, 6_000)
                sides[flow["product"] in DATED_OUT + RULED_OUT] += flow["amount_minor"] * share
            for product, balance in undated.items():
                out = product in RULED_OUT
                if product in base.SPREAD:
                    sides[out] += 60 * (115 if out else 75) * base.spread_by(product, balance, day)
            inflows, outflows = max(sides[0], 0), max(sides[1], 0)
            if 4 * outflows - min(4 * inflows, 3 * outflows) > 24_000 * stock:
                return day - 1
        return 365

    def _stress_pct(self, flow):
        """Twice what runs off in 30 days, and twice what has gone by the due date."""
        due, today = flow["maturity"], self.today
        if flow["product"] not in DATED_OUT + RULED_OUT:
            if not due or due < today:
                return 0, 0
            return 0, 2 * (min(base.inflow_pct(flow, p) for p in parties(flow)) if self.bank else 75)
        if not self.bank:
            return 0, 230
        running, when_due = (
            int(2 * max(base.run_off_pct(today, flow, p, is_due) for p in parties(flow)))
            for is_due in (False, True)
        )
        if due and (due - today).days <= 30:
            return 0, when_due
        return running, None if running == when_due else when_due

    def _in_rupees(self, flow, marked):
        amount, currency = flow["amount_minor"], flow.get("currency", "INR")
        if flow["product"] in marked and flow.get("instrument") in self.prices:
            amount = flow["quantity"] * self.prices[flow["instrument"]][1] * 100
        rate = 1 if currency == "INR" else self.prices.get(f"{currency}INR", (None, 0))[1]
        same = currency == "INR" and amount == flow["amount_minor"]
        return flow if same else flow | {"amount_minor": amount * rate, "currency": "INR"}

    def _held_for_crr(self, flows):
        required = ceil(Fraction(3 * self.ndtl, 100)) if self.ndtl and self.bank else 0
        return max(min(total(flows, ["central_bank_balance"]), required), 0)

    def _judge(self, event_id):
        super()._judge(event_id)
        ratios = self.ratios() if self.bank else {}
        for ratio in (name for name in BANK_LIMITS_PCT if name in ratios):
            above, below = ratios[ratio]
            for name, limit in self._limits_on(ratio):
                if ratio == "interbank_liabilities":
                    breached = 100 * above > limit * below if below > 0 else below < 0 < above
                else:
                    breached = below > 0 and 100 * above < limit * below
                self._note(name, breached, event_id, pct(above, below), limit)
