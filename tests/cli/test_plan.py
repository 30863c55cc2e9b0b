import json

from support.cli import run_cli
from support.feeds import event, leg

MENU = '[[funding]]\nname = "loan"\nkind = "term_borrowing"\ntenor_days = 365\nrate_pct = 8\n'


def test_each_entity_gets_its_own_answer_from_its_own_menu(tmp_path):
    owed = leg("call_borrowing", 1_000, "2026-04-02")
    cash = {"calm": 2_000, "short": 500, "stuck": 500}
    events = [event("snapshot", "s", leg("cash", n), owed, entity=name) for name, n in cash.items()]
    (book := tmp_path / "book.jsonl").write_text("\n".join(map(json.dumps, events)))
    own = MENU.replace("funding", "entities.stuck.funding") + "capacity_minor = 480\n"
    (config := tmp_path / "config.toml").write_text(MENU + own)
    found = json.loads(run_cli("plan", book, "--config", config, "--json", expect=4).stdout)
    assert found["healthy"] == ["calm"]
    assert {name: plan["cost_minor"] for name, plan in found["plans"].items()} == {"short": 40}
    assert found["infeasible"]["stuck"]["unmet"] == [{"limit": "lcr", "shortfall_minor": 20}]
    config.write_text(MENU + MENU)
    assert "'loan' twice" in run_cli("plan", book, "--config", config, expect=2).stderr


def test_yes_bank_2020_is_cured(data, tmp_path):
    book = [data / "rbi" / "rbi_table9_maturity_profile.csv"]
    choice = ["--bank", "yes bank", "--year", 2020, "--rulebook", "rbi-bank-1999"]
    (plan,) = json.loads(run_cli("plan", *book, *choice, "--json", expect=0).stdout)["plans"].values()
    (cure := tmp_path / "cure.jsonl").write_text(json.dumps(plan["transaction"]))
    (after,) = json.loads(run_cli("replay", *book, cure, *choice, "--json", expect=0).stdout)[
        "entities"
    ].values()
    assert "mismatch:15_28d" in plan["cures"]
    assert not any(one["breached"] for one in after["limits"] if one["limit"] == "lcr")
    assert not any(row["breached"] for row in after["ladder"])
