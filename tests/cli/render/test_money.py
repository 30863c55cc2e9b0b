import pytest

from ebbwatch.cli.render.money import money, percent


@pytest.mark.parametrize(
    ("amount_minor", "currency", "text"),
    [
        (-5, "INR", "Rs -0.05"),
        (99_999_99, "INR", "Rs 99,999.99"),
        (1_00_500_00, "INR", "Rs 1,00,500.00 (1.01 lakh)"),
        (2**53 + 1, "INR", "Rs 9,00,71,99,25,47,409.93 (90,07,199.25 crore)"),
        (123_456_789, "CZK", "CZK 1,234,567.89"),
        (1_234, "JPY", "JPY 1,234"),
    ],
)
def test_money_is_exact_and_grouped_as_its_readers_group_it(amount_minor, currency, text):
    assert money(amount_minor, currency) == text


def test_a_near_miss_is_not_rounded_onto_the_limit():
    assert [percent(value, 100) for value in (99.9996, 100.0, 90.0, None)] == [
        *("99.9996%", "100.00%", "90.00%", "n/a")
    ]
