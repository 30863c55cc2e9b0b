import codecs
import gzip
import tracemalloc

import pytest

from ebbwatch.connectors.errors import UsageError
from ebbwatch.connectors.files import check_files, read_files
from ebbwatch.models.events import Rejected


def clock(name):
    return f'{{"type":"clock","id":"{name}","entity":"बैंक","time":"2026-04-02T00:00:00+05:30"}}'


def read(tmp_path, content, name="feed.txt"):
    (tmp_path / name).write_bytes(content)
    return list(read_files([tmp_path / name]))


def outcomes(records):
    return [(r.line, r.event.code if isinstance(r.event, Rejected) else r.event.id) for r in records]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_encoding_and_line_ending_across_chunks(tmp_path, encoding, ending):
    records = read(tmp_path, ending.join(clock(n) for n in range(2_000)).encode(encoding))
    assert outcomes(records) == [(n + 1, str(n)) for n in range(2_000)]
    assert [record.raw for record in records] == [clock(n).encode() for n in range(2_000)]


def test_bad_lines_cost_only_themselves_and_blank_ones_keep_the_numbering(tmp_path):
    lines = [
        b"oops",
        b"",
        clock("a").encode(),
        b" \t",
        b"\xff\xfe",
        codecs.BOM_UTF8 + clock("b").encode(),
        b"{}",
    ]
    assert outcomes(read(tmp_path, b"\n".join(lines))) == [
        (1, "malformed"),
        (3, "a"),
        (5, "malformed"),
        (6, "b"),
        (7, "invalid"),
    ]


def test_a_huge_line_is_rejected_without_being_held(tmp_path):
    path = tmp_path / "feed.jsonl"
    path.write_text(f"{clock('a')}\n{clock('padded')}{' ' * 30_000_000}\n{clock('b')}\n", encoding="utf-8")
    tracemalloc.start()
    try:
        records = list(read_files([path]))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert outcomes(records) == [(1, "a"), (2, "oversized"), (3, "b")]
    assert peak < 10_000_000


def test_utf16_cut_inside_a_character_loses_only_the_last_line(tmp_path):
    content = f"{clock('a')}\n{clock('b')}".encode("utf-16")[:-1]
    assert outcomes(read(tmp_path, content)) == [(1, "a"), (2, "malformed")]


def test_an_empty_file_has_no_records(tmp_path):
    assert read(tmp_path, b"") == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"{}"), "gzip"),
        (b'{\n "type": "clock",\n "id": "a"\n}\n', "one to a line"),
        (f"[\n{clock('a')},\n{clock('b')}\n]".encode(), "one to a line"),
        (b"when,what\n2026-01-01,4\n", "no format that ebbwatch reads"),
    ],
    ids=["gzip", "indented", "array", "other table"],
)
def test_another_format_is_named(tmp_path, content, message):
    with pytest.raises(UsageError, match=message):
        read(tmp_path, content)


def test_a_missing_later_file_is_found_before_any_is_used(tmp_path):
    (tmp_path / "a.jsonl").write_text(clock("a"), encoding="utf-8")
    with pytest.raises(UsageError, match=r"cannot read .*b\.jsonl"):
        check_files([tmp_path / "a.jsonl", tmp_path / "b.jsonl"])
