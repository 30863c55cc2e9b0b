"""The flag that the books see, on real crises. `pytest -s` prints the figures of docs/regimes.md."""

import json
from datetime import UTC, date, datetime
from statistics import mean, median

import pytest

from ebbwatch.models.events import Spread, decode_event
from ebbwatch.streams.regimes import RegimeBank
from support.cli import run_cli
from support.spreads import dated, spread_events

HIGH_YIELD = ("credit/BAMLH0A0HYM2.csv", "DATE", "BAMLH0A0HYM2")
VOLKSWAGEN = ("cds/VOLKSWAGEN_DE_2015_2025.csv", "DATE", "Mid Spread")


def flags(data, file, *columns):
    bank = RegimeBank()
    return {
        day: bank.observe(Spread("s", datetime.fromisoformat(day).replace(tzinfo=UTC), value)).stressed
        for day, value in dated(data / file, *columns)
    }


@pytest.mark.parametrize(
    ("source", "onset", "most_days"),
    [
        (HIGH_YIELD, "2008-09-15", 3),  # Lehman files
        (HIGH_YIELD, "2020-02-24", 3),  # the first day of the pandemic's sell-off
        (VOLKSWAGEN, "2015-09-18", 4),  # the EPA's notice, on a Friday
    ],
)
def test_it_turns_stressed_in_a_crisis(data, source, onset, most_days):
    flagged = flags(data, *source)
    after = [day for day in flagged if day >= onset]
    lag = (date.fromisoformat(next(day for day in after if flagged[day])) - date.fromisoformat(onset)).days
    held = mean(flagged[day] for day in after[:30])
    before = [flagged[day] for day in flagged if day < onset][-30:]
    print(f"\n{onset}: lag {lag} days; flagged {held:.0%} of the next 30, {mean(before):.0%} of the last 30")
    assert not before[-1], "it was stressed already, so the lag means nothing"
    assert lag <= most_days and held > 0.8


@pytest.mark.parametrize(
    ("source", "years"),
    [(HIGH_YIELD, (2004, 2005, 2006, 2013, 2017, 2021, 2024)), (VOLKSWAGEN, (2017, 2019, 2021))],
)
def test_few_days_of_calm_years_are_flagged(data, source, years):
    flagged = flags(data, *source)
    share = mean(flag for day, flag in flagged.items() if int(day[:4]) in years)
    print(f"\n{source[0]}: {share:.1%} of calm days flagged, {mean(flagged.values()):.1%} of all")
    assert share < 0.1


def test_stress_is_the_exception_across_the_cds_names(data):
    shares = [mean(flags(data, path, *VOLKSWAGEN[1:]).values()) for path in (data / "cds").glob("*.csv")]
    print(f"\nCDS days flagged: median {median(shares):.1%}, from {min(shares):.1%} to {max(shares):.1%}")
    assert median(shares) < 0.2


@pytest.mark.parametrize(("last", "stressed"), [(130, True), (70, False)])
def test_only_a_widening_spread_raises_the_flag(last, stressed):
    bank = RegimeBank()
    for number, value in enumerate([100, 101] * 30 + [last]):
        regime = bank.observe(Spread("s", datetime.fromtimestamp(number, UTC), value))
    assert regime.stressed_probability > 0.99 and regime.stressed == stressed


def test_a_repeated_or_late_spread_is_not_learnt():
    spreads = [decode_event(json.dumps(event).encode()) for event in spread_events("s", 100)]
    bank = RegimeBank()
    assert all(map(bank.observe, spreads))
    before = bank.stored("s")
    assert not any(map(bank.observe, spreads))
    assert bank.stored("s") == before
    assert bank.recent("s").values == [spread.spread_bp for spread in spreads[-64:]]


def test_replay_prints_stressed_series_first_and_their_names_as_text(tmp_path):
    events = [*spread_events("A\x1b[2J", 3), *spread_events("B", 60)]
    events[-1]["spread_bp"] = 900
    path = tmp_path / "spreads.jsonl"
    path.write_text("".join(f"{json.dumps(event)}\n" for event in events))
    lines = run_cli("replay", path, expect=0).stdout.splitlines()
    assert lines[2].split()[:2] == ["B", "STRESSED"]
    assert lines[3].split()[:3] == ["A\\x1b[2J", "warming", "up"]
