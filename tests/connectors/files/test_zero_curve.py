from datetime import date

import pytest

from ebbwatch.connectors.errors import UsageError
from ebbwatch.connectors.files import ReadOptions, check_files, read_files


def read(tmp_path, rows, **options):
    path = tmp_path / "curve.csv"
    path.write_text("Date,Beta,t0,t1,y0,y1\n" + rows)
    check_files([path], ReadOptions(**options))
    return [record.event for record in read_files([path], ReadOptions(**options))]


def test_days_come_oldest_first_and_once(tmp_path):
    ticks = read(tmp_path, "41276.0,9,1,10,7,8\n2013-01-01,9,1,10,,6.5\n02-Jan-2013,9,1,10,7,8\n")
    assert [(tick.id, tick.tenor_years, tick.yield_pct) for tick in ticks] == [
        ("INR-ZCYC/2013-01-01/10y", 10, 6.5),
        ("INR-ZCYC/2013-01-02/1y", 1, 7),
        ("INR-ZCYC/2013-01-02/10y", 10, 8),
    ]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("01/02/2013,9,1,10,7,8", "date: '01/02/2013'"),
        ("41276,9,1,10,7,inf", "y1: 'inf'"),
        ("41276,9,1,1,7,8", "twice"),
        ("41276,9,1,10,7", "5 cells"),
        ("41275,9,1,10,7,9", "different curve, on line 2"),
    ],
)
def test_a_bad_row_costs_only_itself(tmp_path, row, reason):
    rejected, *ticks = read(tmp_path, f"41275,9,1,10,7,8\n{row}\n")
    assert reason in rejected.reason
    assert [tick.yield_pct for tick in ticks] == [7, 8]


def test_dates_include_both_ends(tmp_path):
    rows = "".join(f"2013-01-0{day},9,1,10,{day},\n" for day in range(1, 6))
    ticks = read(tmp_path, rows, since=date(2013, 1, 2), until=date(2013, 1, 4))
    assert [tick.yield_pct for tick in ticks] == [2, 3, 4]
    with pytest.raises(UsageError, match="is after --until"):
        read(tmp_path, rows, since=date(2013, 1, 4), until=date(2013, 1, 2))


def test_the_whole_real_curve(data):
    ticks = [record.event for record in read_files([data / "yields/india_ccil_zcyc_daily.csv"])]
    assert len(ticks) == 2487 * 61
    assert [tick.time for tick in ticks] == sorted(tick.time for tick in ticks)
    assert len({tick.tenor_years for tick in ticks}) == 61
