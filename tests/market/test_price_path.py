from datetime import date
from types import SimpleNamespace

import pytest

from lasalle.files.text import FileError
from lasalle.market import read_price_path
from lasalle.market.path import check_decade

POINTS = [("2026-09-14 00:05", "VX/U6", "18.25"), ("2026-09-14 14:30", "VX/U6", 19)]


def read(tmp_path, text):
    (tmp_path / "path.csv").write_text(text)
    return read_price_path(tmp_path / "path.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Time,Symbol,Price\n2026-09-14 14:30,VX/U6,19\n2026-09-14 00:05:00,VX/U6,18.25\n",
        "time,symbol,price\n2026-09-14T05:05Z,VX/U6,18.25\n2026-09-14T14:30-05:00,VX/U6,19\n",
        "Time,Symbol,Price\n9/14/2026 12:05 AM,VX/U6,18.25\n9/14/2026 2:30:00 PM,VX/U6,19\n",
        "Time,Symbol,Price\n,,$\n46279.003472,VX/U6,18.25\n46279.60417,VX/U6,19\n",
        "Time,Symbol,Price\n2026-09-14 00:05,VX/U6,18.25\n2026-09-15T04:30+09:00,VX/U6,19\n",
        "Symbol;Price;Time\nVX/U6;18,25;14.09.2026 00:05\nVX/U6;19;14.09.2026 14:30\n",
    ],
)
def test_a_file_gives_the_same_points_as_python_values(tmp_path, text):
    assert read(tmp_path, text) == read_price_path(POINTS)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-09-14,VX/U6,18", ":2: Time has no time of day"),
        ("2026-09-14 25:00,VX/U6,18", ":2: .* is not a time"),
        ("2026-09-14 10:00,VX/U6,0", ":2: .* above zero"),
        ("2026-09-14 10:00,VX/U6,high", ":2: Price 'high' is not a number"),
        ("2026-09-14 13:30 AM,VX/U6,18", ":2: .* is not a time"),
        ("26-09-14 10:00,VX/U6,18", ":2: .* could be 2014-09-26 or 2026-09-14"),
        ("", "no prices"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(FileError, match=cause):
        read(tmp_path, f"Time,Symbol,Price\n{row}\n")


@pytest.mark.parametrize(
    ("point", "cause"),
    [(("2026-09-14 10:00", "VX/U6", 18.1), "float"), (("VX/U6", "18"), "time, symbol, price")],
)
def test_a_bad_python_value_is_named(point, cause):
    with pytest.raises(ValueError, match=cause):
        read_price_path([point])


def test_a_point_of_the_same_symbol_in_another_decade_is_refused():
    def check(symbol, year, point_year):
        contract = SimpleNamespace(symbol=symbol, final_settlement_date=date(year, 12, 16))
        points = read_price_path([(f"{point_year}-12-01 09:00", symbol, 18)])
        check_decade({symbol: points}, SimpleNamespace(contracts=[contract]))

    check("VX/Z6", 2026, 2025)
    check("PBT/Z35", 2035, 2025)
    for point_year in (2015, 2016, 2036):
        with pytest.raises(ValueError, match="listed VX/Z6 expires on 2026-12-16"):
            check("VX/Z6", 2026, point_year)
