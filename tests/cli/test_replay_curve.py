"""The real Indian curve through the summer of 2013, against a bond priced here from the file."""

import csv
import json
from datetime import date

import pytest

from support.cli import run_cli

CRORE = 10**9
START, END = date(2013, 5, 22), date(2013, 8, 28)
FACE, COUPON, RUN_OFF = 1000 * CRORE, 7.16, 940 * CRORE
BOND = {"product": "government_security", "hqla": "level_1", "maturity": "2023-05-20"}  # 3,650 days to run
LEGS = [
    BOND | {"amount_minor": FACE, "rate_pct": COUPON},
    {"product": "call_borrowing", "amount_minor": RUN_OFF, "maturity": "2013-06-10", "counterparty": "bank"},
    {"product": "capital", "amount_minor": FACE - RUN_OFF},
]
FLOWS = [(half, COUPON / 2 + 100 * (half == 20)) for half in range(1, 21)]


def test_yields_alone_breach_the_lcr(data, tmp_path):
    curve, book = data / "yields/india_ccil_zcyc_daily.csv", tmp_path / "book.jsonl"
    event = {"type": "snapshot", "id": "s", "entity": "b", "time": f"{START}T09:00:00+05:30", "legs": LEGS}
    book.write_text(json.dumps(event) + "\n")
    with curve.open() as file:
        zero = date(1899, 12, 30).toordinal()
        rows = {date.fromordinal(zero + int(float(row["Date"]))): row for row in csv.DictReader(file)}

    def lcr_pct(day):
        price = sum(flow / (1 + float(rows[day]["y20"]) / 200) ** half for half, flow in FLOWS)
        return price * FACE / RUN_OFF

    def value(day, shift=0.0):
        rates = {half: float(rows[day][f"y{half}"]) / 100 + shift for half, _ in FLOWS}
        return sum(flow / (1 + rates[half] / 2) ** half for half, flow in FLOWS) * FACE / 100

    seen = {}
    for day in (START, END):
        run = run_cli("replay", book, curve, "--since", START, "--until", day, "--json", expect=0)
        result = json.loads(run.stdout)
        statement = result["entities"]["b"]
        rates = statement["rates"]
        assert statement["lcr"]["ratio_pct"] == pytest.approx(lcr_pct(day), rel=1e-6)
        assert rates["assets_minor"] == pytest.approx(value(day), rel=1e-6)
        duration = (value(day, -1e-5) - value(day, 1e-5)) / 2e-5 / value(day)
        assert rates["asset_duration"] == pytest.approx(duration, rel=1e-6)
        seen[day] = statement["lcr"]["ratio_pct"], rates["asset_duration"], rates["duration_gap"]
    print(seen)
    assert all(after < before for before, after in zip(seen[START], seen[END], strict=True))
    assert seen[END][0] < 100 < seen[START][0]

    first = min(day for day in rows if START <= day <= END and lcr_pct(day) < 100)
    alert = next(alert for alert in result["alerts"] if alert["limit"] == "lcr")
    print(alert)
    assert (alert["state"], alert["event_id"]) == ("breached", f"INR-ZCYC/{first}/10y")
