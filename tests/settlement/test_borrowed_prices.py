"""Rule 1202(p)(v): contracts with no market, among those that the rulebook lists."""

import pytest

from lasalle_rulebook.prices import format_price
from tests.properties.clearing import Clearing
from tests.support.floor import Floor


def settled(day, product, markets):
    """Returns each contract's price and method, after a day with only these markets."""
    floor = Floor(f"{day} 14:00", product=product)
    for symbol, (bid, offer) in markets.items():
        floor.market(symbol, bid, offer)
    floor.at(f"{day} 15:00")
    clearing = Clearing(floor.number)
    clearing.catch_up(floor.records)
    return {one.symbol: f"{format_price(one.price)} {one.method}" for one in clearing.prices}


NOVEMBER = {"VX/X6": ("18.00", "18.30")}
DECEMBER = {"VX/Z6": ("18.25", "18.55")}
JANUARY = {"VX/F7": ("19.20", "19.50")}
WEEKLY = {"VX49/Z6": ("17.00", "17.50")}


def test_every_weekly_before_the_second_month_takes_the_first_as_in_cboes_file():
    prices = settled("2026-10-28", "VX", NOVEMBER | DECEMBER)
    weeklies = ("VX44/X6", "VX45/X6", "VX47/X6", "VX48/Z6", "VX49/Z6")
    assert {prices[symbol] for symbol in weeklies} == {"18.15 nearest"}


@pytest.mark.parametrize(
    ("day", "markets", "symbol", "price"),
    [
        ("2026-11-17", NOVEMBER | DECEMBER | JANUARY, "VX52/Z6", "18.40 nearest"),
        # November is on its final settlement date.
        ("2026-11-18", DECEMBER | JANUARY, "VX47/X6", "18.40 nearest"),
        # December borrows from November, though January is nearer to the weekly.
        ("2026-11-17", NOVEMBER | JANUARY, "VX52/Z6", "18.15 nearest"),
        ("2026-10-28", NOVEMBER | WEEKLY, "VX49/Z6", "17.25 midpoint"),
        ("2026-10-28", NOVEMBER | WEEKLY, "VX48/Z6", "18.15 nearest"),
        ("2026-10-28", NOVEMBER | WEEKLY, "VX/Z6", "17.25 nearest"),
        ("2026-10-28", NOVEMBER, "VXM/Z6", "18.15 linked"),
    ],
)
def test_a_weekly_takes_its_monthlys_price_and_a_monthly_the_nearest(day, markets, symbol, price):
    assert settled(day, "VX", markets)[symbol] == price


def test_xbtf_months_take_the_nearest_as_in_cboes_file():
    markets = {"XBTF/V6": ("8074.4", "8074.6"), "XBTF/X6": ("8103.8", "8104.0")}
    prices = settled("2026-10-28", "XBTF", markets)
    assert prices["XBTF/V6"] == "8074.50 midpoint"
    assert {prices[f"XBTF/{month}"] for month in ("Z6", "F7", "G7")} == {"8103.90 nearest"}
