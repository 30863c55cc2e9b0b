import pytest

from ebbwatch.connectors.files.table import hundredths
from ebbwatch.models.events import Rejected


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("0.29", 29),
        ("700", 70_000),
        ("1.5", 150),
        ("1,234", 123_400),
        ("12,34,567.89", 123_456_789),
        ("1.234,56", 123_456),
        ("1 234,5", 123_450),
        ("(2.43)", -243),
        ("-0.00", 0),
        ("90071992547409.93", 2**53 + 1),
    ],
)
def test_amounts_are_exact(cell, expected):
    assert hundredths(cell, "amount") == expected


@pytest.mark.parametrize("cell", ["", "1.234", "0,123", "1e3", "NaN", "1,2,3", "--1", "1_000", "9" * 5_000])
def test_anything_doubtful_is_rejected_by_column(cell):
    with pytest.raises(Rejected, match=r"^amount: "):
        hundredths(cell, "amount")
