import csv
import io
from datetime import date
from decimal import Decimal

import pytest

from lasalle.files.table import read_table
from lasalle.files.text import MAX_FILE_BYTES, FileError
from lasalle.files.writer import write_table


@pytest.fixture
def column(tmp_path):
    """The rows of a file whose Value column has these cells."""

    def read(*cells, delimiter=";"):
        path = tmp_path / "table.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            rows = [["Name", "Value"], *(["x", cell] for cell in cells)]
            csv.writer(file, delimiter=delimiter).writerows(rows)
        return read_table(path, ["Name", "Value"])

    return read


@pytest.mark.parametrize(
    ("cells", "delimiter", "numbers"),
    [
        (["20.509"], ",", ["20.509"]),
        (["20.509"], "\t", ["20.509"]),
        (["20,509", "18,15"], ";", ["20.509", "18.15"]),
        (["20.509", "18.15"], ";", ["20.509", "18.15"]),
        (["8.074", "18,15"], ";", ["8074", "18.15"]),
        (["8,074", "18.15"], ",", ["8074", "18.15"]),
        (["8.074,50", "1 234,5", "0,125"], ";", ["8074.50", "1234.5", "0.125"]),
        (["$8,074.50", "8'074.50", "1,234,567"], ",", ["8074.50", "8074.50", "1234567"]),
        (["(0.02)", "\u22120.02", "+.5", "1.815E+01"], ",", ["-0.02", "-0.02", "0.5", "18.15"]),
    ],
)
def test_a_number_is_read_by_the_convention_that_its_file_shows(column, cells, delimiter, numbers):
    rows = column(*cells, delimiter=delimiter)
    assert [row.number("Value") for row in rows] == list(map(Decimal, numbers))


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(["20,509"], ";"), (["20.509"], ";"), (["20,509"], ","), (["20.509", "1,5", "1.5"], ",")],
)
def test_a_number_that_could_be_either_names_its_row_and_both_readings(column, cells, delimiter):
    with pytest.raises(FileError, match=r"table.csv:2: Value '20.509' could be .*20509") as error:
        column(*cells, delimiter=delimiter)[0].number("Value")
    assert "20.509" in str(error.value).partition("could be")[2]


@pytest.mark.parametrize("cell", ["n/a", "NaN", "1.2.3", "1,23,4", "1e999", "-", "5%"])
def test_other_text_is_not_a_number(column, cell):
    with pytest.raises(FileError, match=r":2: Value .* is not a number"):
        column(cell)[0].number("Value")


@pytest.mark.parametrize(
    "cell",
    [
        "2026-11-18",
        "2026/11/18",
        "20261118",
        "11/18/2026",
        "18/11/26",
        "18.11.2026",
        "18-Nov-26",
        "November 18, 2026",
        "2026-11-18 00:00:00",
        "11/18/2026 12:00 AM",
        "46344",
        "46344.75",
        "Wed Nov 18 2026",
        "2026-11-18T00:00:00Z",
        "2026-11-18T00:00+09:00",
        "2026-11-18 05:00:00+00:00",
        "2026-11-18T21:00:00.000Z",
    ],
)
def test_a_date_is_read_in_any_common_spelling(column, cell):
    assert column(cell)[0].date("Value") == date(2026, 11, 18)


def test_day_and_month_are_told_apart_by_the_other_rows(column):
    assert column("11/04/2026", "11/18/2026")[0].date("Value") == date(2026, 11, 4)
    assert column("11/04/2026", "18/11/2026")[0].date("Value") == date(2026, 4, 11)
    with pytest.raises(FileError, match=r":2: .* could be 2026-11-04 or 2026-04-11"):
        column("11/04/2026", "2026-11-18")[0].date("Value")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["11/04/2026", "18 Nov 2026"], "could be 2026-11-04 or 2026-04-11"),
        (["26-11-18"], "could be 2018-11-26 or 2026-11-18"),
        (["26/11/18", "26/11/19"], "could be 2018-11-26 or 2026-11-18"),
        (["2026-11-19T01:00:00Z"], "could be 2026-11-19 or 2026-11-18"),
        (["Thu Nov 18 2026"], "is not a date"),
    ],
)
def test_a_date_is_never_taken_for_another(column, cells, cause):
    with pytest.raises(FileError, match=cause):
        column(*cells)[0].date("Value")


def test_a_year_of_two_digits_is_the_part_that_changes_least_and_may_be_last_century(column):
    assert column("18-11-26", "19-11-26")[0].date("Value") == date(2026, 11, 18)
    assert column("12/31/99")[0].date("Value") == date(1999, 12, 31)


@pytest.mark.parametrize("cell", ["", "n/a", "N/A", "#N/A", "NA", "NaN", "null", "-", "\u2014"])
def test_a_mark_for_no_value_is_an_empty_cell(column, cell):
    assert [row.has("Value") for row in column(cell, "0")] == [False, True]


def stocks(tmp_path, second_row):
    path = tmp_path / "stocks.csv"
    path.write_text(f"Ticker,Open,Float\n{second_row}\nAAA,21,0.5\n")
    return [row.text("Ticker") for row in read_table(path, ["Ticker", "Open", "Float"])]


@pytest.mark.parametrize("units", [",$,", "-,-,-", "text,USD,%", "(name),[per share],", ",EUR/Stk"])
def test_a_row_of_units_is_skipped(tmp_path, units):
    assert stocks(tmp_path, units) == ["AAA"]


@pytest.mark.parametrize("row", ["NA", "DD,n/a,-", "BBB,high,low", "BBB,$5,"])
def test_a_first_row_of_data_is_not_taken_for_units(tmp_path, row):
    assert stocks(tmp_path, row) == [row.partition(",")[0], "AAA"]


@pytest.mark.parametrize("unit", ["cents", "USD millions", "(000s)", "%"])
def test_a_unit_that_would_change_the_values_is_refused(tmp_path, unit):
    with pytest.raises(FileError, match=r":2: Open is in .* not converted"):
        stocks(tmp_path, f",{unit},ratio")


def test_an_optional_column_may_be_absent(tmp_path):
    path = tmp_path / "stocks.csv"
    path.write_text("prior_close,TICKER\n10.5,AAPL\n")
    (row,) = read_table(path, ["Ticker"], optional=["Open", "Prior Close"])
    assert (row.text("Ticker"), row.text("Open"), row.number("Prior Close")) == ("AAPL", "", 10.5)


@pytest.mark.parametrize(
    "text", ["800\t1160.9\n", "Near term\n800;1160,9\n", "Bid,Strike\n1160.9,800\n"]
)
def test_a_table_of_numbers_may_leave_its_header_out(tmp_path, text):
    path = tmp_path / "chain.tsv"
    path.write_text(text)
    (row,) = read_table(path, ["Strike", "Bid"], headerless=True)
    assert (row.number("Strike"), row.number("Bid")) == (800, Decimal("1160.9"))


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(FileError, match="larger than 16 MB"):
        read_table(path, ["Name"])


def test_written_text_cannot_run_as_a_formula_but_negative_numbers_stay_numbers():
    file = io.StringIO(newline="")
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1"]
    values = [-5, Decimal("-1.5E+3"), date(2026, 9, 8), None, 'a,"b"']
    write_table(file, ["=Name"], [texts, values])
    assert list(csv.reader(io.StringIO(file.getvalue()))) == [
        ["'=Name"],
        [f"'{text}" for text in texts],
        ["-5", "-1500", "2026-09-08", "", 'a,"b"'],
    ]
