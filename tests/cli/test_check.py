import json
from importlib.resources import files

from support import run_cli

GOOD = '{"type":"clock","id":"c","entity":"a","time":"2026-04-01T10:15:00+05:30"}\n'
EXAMPLES = files("ebbwatch.cli") / "examples"
FILES = {  # name: content, kind, usable, part of the summary
    "settings.conf": ('# ours\nrulebook = "rbi-nbfc"\n', "config", True, "rbi-nbfc"),
    "typo.toml": ('brokr = "x:1"\n', "config", False, "brokr"),
    "zone.toml": ('timezone = "Mars"\n', "config", False, "Mars"),
    "address.toml": ('listen = "nowhere"\n', "config", False, "HOST:PORT"),
    "secret.toml": ('page_token_file = "absent"\n', "config", False, "page_token_file"),
    "board.toml": ('format = 1\nextends = "rbi-bank"\n', "rulebook", True, "11 buckets"),
    "broken.toml": ('extends = "rbi-bank"\n[limits\n', "rulebook", False, "line 2"),
    "run.toml": ("days = 30\n", "scenario", False, "no format"),
    "xyz.toml": ((EXAMPLES / "xyz.toml").read_text(), "sheet", True, "XYZ bank"),
    "no-equity.toml": ("format = 1\nlines = []\n", "sheet", False, "needs equity"),
    "deposits.toml": ((EXAMPLES / "deposits.toml").read_text(), "allocation", True, "Six deposits"),
    "agents.toml": ((EXAMPLES / "three-agents.toml").read_text(), "market", True, "three-agents"),
    "events.txt": (GOOD, "data", True, "1 good"),
}


def test_each_file_is_recognised_and_judged_and_nothing_changes(tmp_path):
    for name, (content, *_) in FILES.items():
        (tmp_path / name).write_text(content)
    checked = json.loads(run_cli("check", *FILES, "--json", cwd=tmp_path, expect=2).stdout)["checked"]
    for found, (name, (_, kind, usable, summary)) in zip(checked, FILES.items(), strict=True):
        assert (found["files"], found["kind"], found["usable"]) == ([name], kind, usable)
        assert summary in found["summary"]
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {n: row[0] for n, row in FILES.items()}


def test_what_the_config_would_reject_is_reported_with_its_line():
    result = run_cli("check", "-", input=GOOD, env={"EBBWATCH_ONLY_LISTED_ENTITIES": "true"}, expect=3)
    assert result.stdout.startswith("BAD")
    assert ":1: rejected" in result.stderr
