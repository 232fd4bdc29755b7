"""The MGTN Index and its Special Opening Quotation (filing 2025-027)."""

from datetime import date
from decimal import Decimal

import pytest

from lasalle_rulebook.errors import RulebookError
from lasalle_settlement.indexes import mgtn
from lasalle_settlement.indexes.mgtn import Basket, Constituent

START = {ticker: Decimal(30 * (place + 1)) for place, ticker in enumerate("ABCDEFGHIJ")}
EQUAL = mgtn.basket_on(date(2026, 3, 3), {date(2026, 3, 2): START})


def moved(**factors):
    return {ticker: price * Decimal(factors.get(ticker, 1)) for ticker, price in START.items()}


def near(value):
    return pytest.approx(Decimal(value), abs=Decimal("1E-20"))


def test_the_laspeyres_formula_worked_by_hand():
    stocks = {"A": Constituent(*map(Decimal, ("10", "0.8", "0.5", "2"))), "B": Constituent()}
    assert mgtn.level(Basket(stocks, Decimal(4)), START) == 75


def test_every_stock_starts_with_one_weight_whatever_its_price():
    assert list(mgtn.weights(EQUAL, START).values()) == [near("0.1")] * 10
    assert mgtn.level(EQUAL, moved(A="1.1")) == near(101)
    assert mgtn.level(EQUAL, moved(J="1.1")) == near(101)


def test_the_divisor_keeps_the_level_when_a_stock_is_replaced():
    stocks = {**EQUAL.constituents, "K": Constituent(shares=Decimal(7))}
    del stocks["A"]
    prices = moved(B="1.2") | {"K": Decimal(55)}
    basket = mgtn.basket_at(mgtn.level(EQUAL, prices), stocks, prices)
    assert mgtn.level(basket, prices) == near(102)


@pytest.mark.parametrize(
    ("factors", "breached"),
    [
        ({"A": "1.5", "B": "0.5"}, False),
        ({"A": "1.5001", "B": "0.5"}, True),
        (dict.fromkeys("ABCDE", "1.14") | dict.fromkeys("FGHIJ", "0.86"), True),
        (dict.fromkeys("ABCDE", "1.1399") | dict.fromkeys("FGHIJ", "0.86"), False),
    ],
)
def test_the_caps_are_more_than_15_percent_and_57_percent_or_more(factors, breached):
    assert mgtn.breaches_caps(EQUAL, moved(**factors)) is breached


@pytest.mark.parametrize(
    ("rise", "risen_on", "back_on", "value"),
    [
        ("1.25", date(2026, 3, 19), date(2026, 3, 20), "100"),
        ("1.25", date(2026, 3, 20), date(2026, 3, 23), "100.45"),
        ("1.25", date(2026, 3, 23), date(2026, 3, 24), "100"),
        # The third Friday of June 2026 is a holiday.
        ("1.25", date(2026, 6, 18), date(2026, 6, 22), "100.45"),
        ("1.25", date(2026, 12, 31), date(2027, 1, 4), "100"),
        ("2", date(2026, 3, 10), date(2026, 3, 11), "104.5"),
    ],
)
def test_weights_are_reset_after_the_third_friday_or_a_breach(rise, risen_on, back_on, value):
    closes = {back_on: START, risen_on: moved(A=rise), date(2026, 3, 2): START}
    values = mgtn.history(closes)
    assert values[risen_on] == near(90 + 10 * Decimal(rise))
    assert values[back_on] == near(value)
    assert mgtn.level(mgtn.basket_on(back_on, closes), START) == near(value)


def test_a_stock_that_does_not_open_takes_its_prior_close():
    openings = moved(A="1.1")
    del openings["B"]
    assert mgtn.special_opening_quotation(EQUAL, openings, moved(A="3", B="1.2")) == near(103)


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        ({"A": Decimal(1)}, "2026-03-03: There is no price for 'B'"),
        (moved(C="0"), "2026-03-03: The price of 'C' must be above zero"),
        (START | {"C": 1.5}, "must be a Decimal"),
    ],
)
def test_a_bad_price_is_refused_with_its_day_and_stock(prices, cause):
    with pytest.raises(RulebookError, match=cause):
        mgtn.history({date(2026, 3, 2): START, date(2026, 3, 3): prices})


def test_a_basket_needs_an_earlier_close():
    with pytest.raises(RulebookError, match="no closing prices from before 2026-03-02"):
        mgtn.basket_on(date(2026, 3, 2), {date(2026, 3, 2): START})
