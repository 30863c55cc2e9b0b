import json

import pytest

from ebbwatch.connectors.errors import UsageError
from ebbwatch.connectors.files.series import read_series


@pytest.fixture
def read(tmp_path):
    def read(text, column=None):
        (tmp_path / "s.csv").write_text(text)
        return read_series(str(tmp_path / "s.csv"), column)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "date,value\n2026-01-02,1.5\n2026-01-05,.\n2026-01-13,-2\n2026-02-01,1200\n",
        '"Date","Price","Open"\n"02/01/2026","1,200.0","1"\n"01/13/2026","-2","1"\n"01/02/2026","1.5","1"\n',
        "Report 2026\n\nDatum;Kurs\n02.01.2026;1,5\n13.01.2026;-2\n01.02.2026;1.200,0\n",
        "Date,x\n46054.0,1200\n46024.0,1.5\n46035.0,-2\n",
        "Date\tClose Price\n2-Jan-26\t1.5\n13-Jan-26\t(2)\n1-Feb-26\t1200\n",
        "2026-01-02,1.5\n2026-01-13,-2\n2026-02-01,1200\n",
        "1.5\n-2\n1200\n",
        "spread\n1.5\n-2\n1200\n",
        "spread\n1,5\n-2,0\n1200,0\n",
        "t,value\n0,1.5\n1,-2\n2,1200\n",
    ],
)
def test_spellings_of_one_series(read, text):
    series = read(text)
    assert (series.values.tolist(), series.rejected) == ([1.5, -2, 1200], [])
    assert series.times is None or [f"{t:%m-%d}" for t in series.times] == ["01-02", "01-13", "02-01"]


def test_bad_rows_are_named_and_left_out(read):
    series = read(
        "date,v\n2026-01-01,1\n2026-01-02,inf\n2026-13-45,3\n2026-01-04,4\n2026-01-04,5\n2026-01-05,6\n"
    )
    assert series.values.tolist() == [1, 5, 6]
    assert [line for line, _ in series.rejected] == [3, 4, 5]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("", None, "empty"),
        ("date,value\n", None, "no row of numbers"),
        ("date,a,b\n2026-01-01,1,2\n", None, "--column: a, b"),
        ("date,a,b\n2026-01-01,1,2\n", "c", "no column 'c'"),
        ("date,v\n2026-01-01,1\n2026-01-01,2\n", None, "several values"),
        ("date,v\n01/02/2026,1\n", None, "day or the month first"),
    ],
)
def test_what_cannot_be_read_says_why(read, text, column, message):
    with pytest.raises(UsageError, match=message):
        read(text, column)


def test_a_series_is_chosen_from_events(read):
    time = "2026-04-01T10:15:00+05:30"
    events = [
        {"type": "spread", "series": "AA", "time": time, "spread_bp": 84.5},
        {"type": "tick", "series": "X", "time": time, "price": 15.5, "high": 16},
        {"type": "tick", "series": "G", "time": time, "yield_pct": 7.1, "tenor_years": 10},
    ]
    text = "\n".join(map(json.dumps, events))
    assert [read(text, name).values[0] for name in ("AA", "X", "G:10")] == [84.5, 15.5, 7.1]
    assert read(text, "X").bars["high"].tolist() == [16]
    with pytest.raises(UsageError, match="AA, X, G:10"):
        read(text)


def test_every_real_series_equals_what_pandas_reads(data):
    import pandas as pd

    files = [
        file for name in ("cds", "credit", "equities", "yields", "power") for file in (data / name).iterdir()
    ]
    assert len(files) >= 30
    for file in files:
        series = read_series(str(file))
        table = pd.read_csv(file, na_values=[".", "-"], skiprows=int(file.name.startswith("jgb")))
        expected = table[series.column].dropna()
        if "ccil" in file.name:
            expected = table.sort_values("Date")[series.column]
        elif file.name.endswith(("_10y.csv", "_monthly.csv")):
            expected = expected[::-1]
        assert series.values == pytest.approx(expected.to_numpy()), file.name
        assert not series.rejected
