import numpy as np
import pandas as pd
import pytest

from reefstan.errors import DataError
from reefstan.tables import read_table


def column(*cells, **options):
    return read_table(pd.DataFrame({"x": cells, "other": "text"}), **options)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (
            ["12.5", "12.5%", "12,5 %", "+.5", "1e-2", "−3", "５.５"],
            [12.5] * 3 + [0.5, 0.01, -3, 5.5],
        ),
        (["12,5", "1,234"], [12.5, 1.234]),
        (["12.5", "1,234"], [12.5, 1234]),
        (["12,5", "1.234"], [12.5, 1234]),
        (["25.758", "2.576"], [25.758, 2.576]),
        (["0,125", "1.234,5", "1 234,5"], [0.125, 1234.5, 1234.5]),
        (["1,234,567", "1'234.5"], [1234567, 1234.5]),
    ],
)
def test_numbers(cells, numbers):
    assert column(*cells).numbers("x").tolist() == numbers


def test_a_mark_that_reads_two_ways_needs_settling():
    with pytest.raises(DataError, match="row 1.*'1,234'.*decimal="):
        column("1,234", "12").numbers("x")
    assert column("1,234", "12", decimal=",").numbers("x").tolist() == [1.234, 12]
    assert column("1,234", "12", decimal=".").numbers("x").tolist() == [1234, 12]


def test_missing_is_never_zero():
    cells = ["", "NA", "n/a", "ND", "No data", "-", "#N/A", "-999.0", "x", "0"]
    numbers = column(*cells, missing=[-999, "X"]).numbers("x")
    assert np.isnan(numbers[:-1]).all()
    assert numbers[-1] == 0
    with pytest.raises(DataError, match="row 2, column 'x': no number"):
        column("1", "NA").numbers("x", required=True)


@pytest.mark.parametrize(
    "cell", ["<1", "about 5", "inf", "1e999", "#DIV/0!", "1_0", "1.2.3", "5-10"]
)
def test_a_bad_number_names_its_row(cell):
    with pytest.raises(DataError, match="row 2, column 'x': not a number"):
        column("1", cell).numbers("x")


def test_integers():
    assert column("3", "4.0").integers("x").tolist() == [3, 4]
    with pytest.raises(DataError, match="row 2.*whole number"):
        column("3", "4.5").integers("x")


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "1996-07-25",
            "1996/7/25",
            "19960725",
            "1996-07-25T23:30:00+10:00",
            "1996-07-25 01:02 UTC",
        ),
        *("25/07/1996", "7/25/1996", "25.7.96", "7/25/96 3:04 PM", "35271", "35271.6"),
        *("25-Jul-96", "July 25th, 1996", "Thursday, 25 July 1996", "25 de julio de 1996"),
    ],
)
def test_dates(cell):
    assert column(cell).dates("x").astype(str).tolist() == ["1996-07-25"]
    assert column(cell).years("x").tolist() == [1996]


def test_day_and_month_are_decided_by_evidence_or_not_at_all():
    assert str(column("03/04/2020", "25/04/2020").dates("x")[0]) == "2020-04-03"
    assert str(column("03/04/2020", "04/25/2020").dates("x")[0]) == "2020-03-04"
    unclear = column("03/04/2020", "")
    with pytest.raises(DataError, match="row 1.*day from the month.*dayfirst="):
        unclear.dates("x")
    assert unclear.dates("x", dayfirst=False).astype(str).tolist() == ["2020-03-04", "NaT"]
    with pytest.raises(DataError, match="rows 1, 2.*mixed"):
        column("25/04/2020", "04/25/2020").dates("x")
    with pytest.raises(DataError, match="not a day-first date"):
        column("04/25/2020").dates("x", dayfirst=True)
    with pytest.raises(DataError, match="not a date"):
        column("2021-02-29").dates("x")


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        (["2004", "2004.0", "2,004"], [2004] * 3),
        (["199293", "199900", "2001-02", "2003/2004"], [1993, 2000, 2002, 2004]),
        (["2001-02", "2001-07"], [2001, 2001]),
        (["03/04/2020", "May-93"], [2020, 1993]),
    ],
)
def test_years(cells, years):
    assert column(*cells).years("x").tolist() == years


@pytest.mark.parametrize("cell", ["20004", "40000", "204", "04", "2004.5", "199395", "", "spring"])
def test_a_mistyped_year_names_its_row(cell):
    with pytest.raises(DataError, match="row 2, column 'x': no"):
        column("2003", cell).years("x")


def test_a_year_that_excel_made_into_a_date_is_recognised():
    with pytest.raises(DataError, match="turned years into dates"):
        column("15/06/1905").years("x")
