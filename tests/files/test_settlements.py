from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import pytest

from lasalle.client.prior_prices import check_expiries
from lasalle.files.settlements import read_settlements
from lasalle.files.text import FileError

HEADER = "Product,Symbol,Expiration Date,Price\n"
CLEAN = HEADER + "VX,VX/X6,2026-11-18,18.1504\nVX,VX/J7,2027-04-21,20.509\n"
PRICES = {"VX/X6": Decimal("18.1504"), "VX/J7": Decimal("20.509")}

VARIANTS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "a title in a Windows code page": f"Cboe\u00ae prices, Oct 28\n\n{CLEAN}".encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "old Macintosh line ends": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "Excel's separator line": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "lower case": CLEAN.lower().encode(),
    "spaces": CLEAN.replace(",", " ,\u00a0").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "a discretionary price": CLEAN.replace("20.509", "20.509*").encode(),
    "a totals row": f"{CLEAN}Total,,,38.6594\n".encode(),
    "a row of units": CLEAN.replace(HEADER, HEADER + ",,YYYY-MM-DD,USD\n").encode(),
    "no date": CLEAN.replace("2026-11-18", "n/a").encode(),
    "a code fence": f"```\n{CLEAN}```".encode(),
    "two copies joined": (CLEAN * 2).encode(),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_the_settlement_file_reads_the_same_however_it_was_saved(tmp_path, content):
    path = tmp_path / "prices.csv"
    path.write_bytes(content)
    assert read_settlements(path) == PRICES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": has no header row with the columns Symbol, Price."),
        (HEADER, ": has a header but no prices."),
        ("PK\x03\x04", ": is a workbook"),
        ("Symbol,Price,PRICE\n", ":1: the header has Price twice."),
        (CLEAN + "VX,VX/Z6,2026-12-16,18,39\n", ":4: this row has 5 cells"),
        (CLEAN + "VX,VX/Z6,2026-12-16,\n", ":4: Price is empty."),
        (CLEAN + "\nVX,,2026-12-16,18\n", ":5: Symbol is empty."),
        (CLEAN + "VX,VX/Z6,2026-12-16,18.39431\n", ":4: '18.39431' has more than 4 decimals."),
        (CLEAN + "VX,vx/x6,2026-11-18,18.2\n", ":4: VX/X6 has two prices, 18.1504 and 18.20."),
    ],
)
def test_a_mistake_is_named_with_its_row(tmp_path, content, message):
    path = tmp_path / "prices.csv"
    path.write_text(content)
    with pytest.raises(FileError) as error:
        read_settlements(path)
    assert str(error.value).startswith(f"{path}{message}")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileError, match=r"none.csv: cannot be read: No such file"):
        read_settlements(tmp_path / "none.csv")


def check(tmp_path, rows):
    """Checks the rows against an exchange that lists only the bond future of December 2026."""
    path = tmp_path / "prices.csv"
    path.write_text(HEADER + "".join(f"IBHY,{row},181.25\n" for row in rows))
    contract = SimpleNamespace(symbol="IBHY/Z6", final_settlement_date=date(2026, 12, 1))
    listed = SimpleNamespace(business_day=date(2026, 10, 29), contracts=[contract])
    check_expiries(read_settlements(path), listed)


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("IBHY/Z6,2026-12-01", "IBHY/Z6,2016-12-01"),
        ("IBHY/Z6,", "ibhyz26,2026-12-02"),
        ("IBHY/Z6,01/12/2026", "IBHY/Z6,12/01/36"),
        ("IBHY/Z6,Dec 2026", "IBHY/Z6,2026-11-30"),
        ("IBHY/Z6,2026-12", "IBHY/Z6,2036-12-01"),
        ("IBHY/U6,soon", "IBHY/Z6,2016-12-01"),
        ("IBHY/U6,9/30/2016", "IBHY/Z6,01/12/2026"),
    ],
)
def test_a_listed_contracts_expiration_date_must_be_its_own(tmp_path, good, bad):
    check(tmp_path, [good])
    with pytest.raises(FileError, match=r":3: Expiration Date is .* expires on 2026-12-01"):
        check(tmp_path, [good, bad])


@pytest.mark.parametrize("month", ["Dec 2016", "2026-11", "Dec-36"])
def test_a_month_alone_must_be_the_contracts(tmp_path, month):
    with pytest.raises(FileError, match=":2: Expiration Date"):
        check(tmp_path, [f"IBHY/Z6,{month}"])
