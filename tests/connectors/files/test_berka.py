"""The rows here are made up; only their layout is Berka's."""

from datetime import date

import pytest

from ebbwatch.connectors.files import ReadOptions, read_files
from ebbwatch.models.events import Schedule

TRANSACTIONS = '"trans_id";"account_id";"date";"type";"operation";"amount";"balance"'
LOANS = '"loan_id";"account_id";"date";"amount";"duration";"payments";"status"'


def read(tmp_path, *lines, **options):
    (tmp_path / "any.name").write_text("\r\n".join(lines))
    return list(read_files([tmp_path / "any.name"], ReadOptions(**options)))


def test_credits_and_both_kinds_of_debit_move_savings_and_cash(tmp_path):
    rows = ['1;7;950228;"PRIJEM";"";0.29;0', '2;7;950301;"VYDAJ";"";1.10;0', '3;8;950301;"VYBER";"";5;0']
    events = [record.event for record in read(tmp_path, TRANSACTIONS, *rows)]
    assert [[(leg.product, leg.amount_minor) for leg in event.legs] for event in events] == [
        [("savings_deposit", amount), ("cash", amount)] for amount in (29, -110, -500)
    ]
    first = events[0]
    assert (first.entity, first.home_currency, first.time.date()) == ("berka", "CZK", date(1995, 2, 28))
    assert (first.legs[0].counterparty, first.legs[0].account) == ("retail", "7")


def test_a_resaved_file_with_a_title_and_other_column_order(tmp_path):
    lines = ["Export", "", "Amount,Type,Date,Account ID,Trans ID", '"1,200.50",prijem,1995-02-28,7,1', ",,,,"]
    (record,) = read(tmp_path, *lines, entity="branch")
    assert (record.line, record.event.entity, record.event.legs[0].amount_minor) == (4, "branch", 120_050)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ('1;7;950228;"PRIJ', "row is cut short"),
        ('1;7;950228;"PRIJEM";"";12', "row is cut short"),
        ('1;7;950228;"PRIJEM";"";12;50;0', "row is too long"),
        ('1;7;950229;"PRIJEM";"";1;0', "date: '950229'"),
        ('1;7;950228;"GIFT";"";1;0', "type: 'GIFT'"),
        ('1;7;950228;"VYDAJ";"";-1;0', "amount: '-1'"),
        (';7;950228;"PRIJEM";"";1;0', "trans_id: ''"),
    ],
)
def test_a_bad_row_is_rejected_and_the_next_is_read(tmp_path, row, reason):
    bad, good = read(tmp_path, TRANSACTIONS, row, '2;7;950228;"PRIJEM";"";1;0')
    assert bad.line == 2
    assert bad.event.reason.startswith(reason)
    assert good.event.id == "trans-2"


def test_a_loan_is_paid_out_and_falls_due_monthly(tmp_path):
    good, bad = read(tmp_path, LOANS, '1;7;960229;1200;12;100.00;"A"', '2;7;960229;1200;12;99.00;"A"')
    loan, cash = good.event.legs
    assert (loan.amount_minor, loan.maturity, cash.amount_minor) == (120_000, date(1997, 2, 28), -120_000)
    assert loan.schedule == Schedule(12, 1, "equal_principal")
    assert bad.event.reason.startswith("payments:")
