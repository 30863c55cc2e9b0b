import json

from support import run_cli


def test_the_four_rulebooks_are_listed():
    listed = json.loads(run_cli("rules", "--json", expect=0).stdout)["rulebooks"]
    assert {book["name"] for book in listed} == {"rbi-bank", "rbi-bank-2008", "rbi-bank-1999", "rbi-nbfc"}


def test_figures_come_with_their_sources_and_unconfirmed_ones_are_marked():
    book = json.loads(run_cli("rules", "rbi-bank", "--json", expect=0).stdout)
    figures = book["figures"]
    assert [f["value"] for f in figures if f["name"] == "limits.mismatch:day_1.limit"] == [5]
    assert all(figure["source"] in book["sources"] for figure in figures)
    unconfirmed = [figure["name"] for figure in figures if not figure["confirmed"]]
    lines = run_cli("rules", "--rulebook", "rbi-bank", expect=0).stdout.splitlines()
    assert unconfirmed
    assert [line.split()[0] for line in lines if line.endswith("  unconfirmed")] == unconfirmed


def test_an_unknown_rulebook_names_the_known_ones():
    assert "rbi-nbfc" in run_cli("rules", "basel", expect=2).stderr
