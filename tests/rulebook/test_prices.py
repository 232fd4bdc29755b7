from decimal import Decimal

import pytest

from lasalle_rulebook import RulebookError
from lasalle_rulebook.prices import format_price, parse_price, round_to_tick, to_decimal


@pytest.mark.parametrize(
    ("typed", "price", "written"),
    [
        ("16.15", 161_500, "16.15"),
        ("18.1", 181_000, "18.10"),
        (" 18.150400 ", 181_504, "18.1504"),
        ("20.509", 205_090, "20.509"),
        ("-.17", -1700, "-0.17"),
        ("-0", 0, "0.00"),
        (80_739, 807_390_000, "80739.00"),
        (Decimal("1E+2"), 1_000_000, "100.00"),
    ],
)
def test_a_price_is_read_and_written_exactly(typed, price, written):
    assert parse_price(typed) == price
    assert format_price(price) == str(to_decimal(price)) == written


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("18.15001", "more than 4 decimals"),
        ("1.000000000000000000000000000000001", "more than 4 decimals"),
        ("1e-999999999", "more than 4 decimals"),
        ("1e999999999", "at most 14 digits"),
        pytest.param(10**5000, "at most 14 digits", id="huge"),
        (Decimal("NaN"), "not a price"),
        ("Infinity", "not a price"),
        ("1,000", "not a price"),
        ("", "not a price"),
        (True, "not a price"),
        (16.15, "float is not exact"),
    ],
)
def test_a_bad_price_gets_a_message(typed, message):
    with pytest.raises(RulebookError, match=message):
        parse_price(typed)


@pytest.mark.parametrize(
    ("numerator", "denominator", "rounded"),
    [
        (250, 1, 500),
        (499, 2, 0),
        (-250, 1, 0),
        (-251, 1, -500),
        (3 * 10**20 + 750, 3, 10**20 + 500),
    ],
)
def test_rounding_goes_to_the_nearest_tick_and_halves_up(numerator, denominator, rounded):
    assert round_to_tick(numerator, denominator, 500) == rounded
