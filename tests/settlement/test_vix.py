"""The VIX formula and its Special Opening Quotation (filing 2020-018)."""

import math
from dataclasses import replace
from decimal import Decimal, localcontext
from statistics import NormalDist

import pytest

from lasalle_rulebook.errors import RulebookError
from lasalle_settlement.indexes.vix import (
    MINUTES_IN_YEAR,
    MONTHLY_MINUTES,
    Quote,
    Strike,
    Term,
    VixWarning,
    special_opening_quotation,
    variance,
    vix,
)

DAY = 24 * 60

no_other_warning = pytest.mark.filterwarnings("error")
# Far from the money, model prices round to nothing.
rounded_to_zero = pytest.mark.filterwarnings("ignore:Left out")


def black_scholes(volatility, minutes, rate=0.04, spot=4000):
    years = minutes / MINUTES_IN_YEAR
    forward, spread = spot * math.exp(rate * years), volatility * math.sqrt(years)
    normal = NormalDist().cdf

    def quote(sign, strike):
        high = math.log(forward / strike) / spread + spread / 2
        value = sign * (forward * normal(sign * high) - strike * normal(sign * (high - spread)))
        price = Decimal(f"{abs(value) * math.exp(-rate * years):.6f}")
        return Quote(price, price)

    strikes = [Strike(Decimal(at), quote(1, at), quote(-1, at)) for at in range(2000, 7000, 5)]
    return Term(strikes, minutes, Decimal(str(rate)))


def chain(*rows):
    """A year away at no interest. A row is "strike call put"; a quote is "bid/ask/opening"."""

    def strike(price, *quotes):
        return Strike(Decimal(price), *(Quote(*map(Decimal, one.split("/"))) for one in quotes))

    return Term([strike(*row.split()) for row in rows], MINUTES_IN_YEAR, Decimal(0))


SMALL = chain("80 22/24 1/3", "100 7/9 5/7", "125 1/2 24/25")


def test_a_small_chain_worked_by_hand():
    # 2 * (20/80^2 * 2 + 22.5/100^2 * 7 + 25/125^2 * 1.5) - (102/100 - 1)^2
    result = variance(SMALL)
    assert (result.forward, result.central_strike, result.value) == (102, 100, Decimal("0.0484"))
    assert special_opening_quotation(SMALL, Decimal(80), Decimal(125)) == 22


def test_k0_is_below_the_forward_even_if_a_higher_strike_is_nearer():
    with pytest.warns(VixWarning, match="No put below K0"):
        assert variance(chain("80 22/24 1/3", "100 5/7 6/8", "125 1/2 24/25")).central_strike == 80


@pytest.mark.parametrize("volatility", [0.12, 0.30])
@rounded_to_zero
def test_black_scholes_prices_give_back_their_volatility(volatility):
    near, following = black_scholes(volatility, 25 * DAY), black_scholes(volatility, 32 * DAY)
    assert float(vix(near, following)) == pytest.approx(100 * volatility, abs=0.005)
    weekly = black_scholes(volatility, MONTHLY_MINUTES + 390)
    quotation = special_opening_quotation(weekly, Decimal(2000), Decimal(7000))
    assert float(quotation) == pytest.approx(100 * volatility, abs=0.005)


@rounded_to_zero
def test_total_variance_is_interpolated_to_thirty_days():
    expected = 100 * math.sqrt((0.6 * 0.15**2 * 26 + 0.4 * 0.25**2 * 36) / 30)
    result = vix(black_scholes(0.15, 26 * DAY), black_scholes(0.25, 36 * DAY))
    assert float(result) == pytest.approx(expected, abs=0.005)


@no_other_warning
def test_the_spot_index_skips_one_zero_bid_and_stops_at_two():
    rows = ["80 22/24 1/3", "100 7/9 5/7", "125 1/2 24/25"]
    skipped = ["90 14/16 0/1", "110 0/1 11/13", "130 0/1 29/31", "140 0/1 39/41", "150 1/2 49/51"]
    assert variance(chain(*skipped, *rows)) == variance(SMALL)


@no_other_warning
def test_the_quotation_takes_opening_prices_zero_bids_and_only_the_given_range():
    term = chain(
        "50 50/54 1/2", "80 22/24 0/4", "100 1/20/8 1/30/6", "125 0/9/1.5 24/25", "150 1/2 49/51"
    )
    assert special_opening_quotation(term, Decimal(80), Decimal(125)) == 22


def quotation(term):
    return special_opening_quotation(term, Decimal(1), Decimal(1000))


def with_row(row):
    """The small chain, with a strike added or replaced."""
    strikes = {one.price: one for one in [*SMALL.strikes, *chain(row).strikes]}
    return replace(SMALL, strikes=list(strikes.values()))


both_calculations = pytest.mark.parametrize("calculate", [variance, quotation])
no_price = pytest.mark.parametrize("quote", ["0/0", "2/0", "3/2"])


@both_calculations
@no_price
@pytest.mark.parametrize("row", ["80 {} 1/3", "125 1/2 {}"])
@no_other_warning
def test_an_option_in_the_money_needs_no_price(calculate, quote, row):
    assert calculate(with_row(row.format(quote))) == calculate(SMALL)


@both_calculations
@no_price
@pytest.mark.parametrize(("row", "name"), [("90 14/16 {}", "90 put"), ("110 {} 11/13", "110 call")])
def test_an_option_of_the_strip_without_a_price_is_left_out_by_name(calculate, quote, row, name):
    with pytest.warns(VixWarning, match=f"Left out .* the {name}"):
        assert calculate(with_row(row.format(quote))) == calculate(SMALL)


@both_calculations
@no_price
@pytest.mark.parametrize(("row", "name"), [("100 {} 5/7", "100 call"), ("100 7/9 {}", "100 put")])
def test_k0_needs_a_price_for_both_its_options(calculate, quote, row, name):
    with pytest.raises(RulebookError, match=f"K0 is 100.* the {name}"):
        calculate(with_row(row.format(quote)))


@no_other_warning
def test_an_opening_trade_is_a_price_without_any_quote():
    assert quotation(with_row("100 0/0/8 6/0/6")) == 22


def test_the_forward_avoids_a_strike_without_a_bid_and_k0_warns_of_it():
    with pytest.warns(VixWarning, match="the 100 call has no bid"):
        assert variance(with_row("100 0/12 5/7")).forward == 101


def test_a_zero_offer_counts_towards_the_two_zeros_that_end_the_strip():
    beyond = chain("130 1/0 29/31", "140 0/1 39/41", "150 1/2 49/51").strikes
    with pytest.warns(VixWarning, match="the 130 call has no offer"):
        assert variance(replace(SMALL, strikes=[*SMALL.strikes, *beyond])) == variance(SMALL)


@no_other_warning
def test_the_spot_index_warns_outside_23_to_37_days():
    def spot(near, following):
        return vix(replace(SMALL, minutes=near), replace(SMALL, minutes=following))

    assert round(spot(23 * DAY, 37 * DAY), 2) == Decimal("76.74")
    with pytest.warns(VixWarning, match="near term is 22.00 days"):
        spot(22 * DAY, 37 * DAY)
    with pytest.warns(VixWarning, match="next term is 38.00 days"):
        spot(23 * DAY, 38 * DAY)


def test_the_callers_decimal_context_changes_nothing():
    term = replace(SMALL, minutes=MONTHLY_MINUTES, rate=Decimal("0.04"))
    expected = variance(term)
    with localcontext(prec=3):
        assert variance(term) == expected


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (chain(), "No strike has a price"),
        (chain("100 7/9 5/7"), "No out-of-the-money option"),
        (chain("100 1/2 9/10", "110 1/2 19/20"), "No strike is at or below"),
        (chain("100 7/9 5/7", "100.0 7/9 5/7"), "given twice"),
        (chain("100 9/7 5/7"), "bid of the 100 call is above its ask"),
        (chain("100 7/9 -5/7"), "bid of the 100 put must be zero or more"),
        (chain("100 7/9/NaN 5/7"), "opening price of the 100 call"),
        (chain("1E+999999 7/9 5/7"), "A strike must be from"),
        (replace(SMALL, minutes=0), "time to expiry"),
        (replace(SMALL, rate=Decimal(4)), "0.04 for 4%"),
        (replace(SMALL, rate=0.04), "The rate is a Decimal"),
    ],
)
def test_a_bad_chain_is_refused_with_its_cause(term, cause):
    with pytest.raises(RulebookError, match=cause):
        variance(term)


def test_terms_out_of_order_and_an_empty_range_are_refused():
    with pytest.raises(RulebookError, match="must expire before"):
        vix(SMALL, SMALL)
    with pytest.raises(RulebookError, match="at least two strikes"):
        special_opening_quotation(SMALL, Decimal(125), Decimal(80))
