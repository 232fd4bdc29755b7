"""Rule 405A, Opening Process: the auctions of outrights and of spreads."""

from __future__ import annotations

from lasalle_matching.engine.model.constants import OPENING, SIMPLE
from lasalle_matching.engine.model.market import is_trading
from lasalle_matching.engine.model.order_book import Instrument, Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.execution import match
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.engine.rules.spread_orders import match_spreads
from lasalle_matching.engine.rules.spread_prices import implied_market, leg_prices
from lasalle_matching.engine.rules.trading_halts import halted_in_this_segment


def open_outright(state: State, outright: Instrument) -> None:
    """Uncrosses a book at one price (Rule 405A(c)). Match trade prevention does not apply."""
    lowest, highest = _best_opening_prices(outright)
    # Third, the midpoint of the prices still tied, rounded up to a tick.
    price = _midpoint_rounded_up(lowest, highest, outright.tick)
    condition = SIMPLE if halted_in_this_segment(state, outright.market) else OPENING
    while (pair := _next_pair(outright, price)) is not None:
        match(state, pair[0], pair[1], price, condition)


def open_spread(state: State, spread: Instrument) -> None:
    """Uncrosses a spread's book if it is open and crossed (Rule 405A(d)).

    Of the best prices, it takes the one nearest the middle of the implied market.
    """
    if not (spread.is_crossed() and is_trading(phase_of(spread))):
        return
    lowest, highest = _best_opening_prices(spread)
    implied_bid, implied_offer = implied_market(spread)
    tie_breaker = _midpoint_rounded_up(implied_bid, implied_offer, spread.tick)
    price = min(max(tie_breaker, lowest), highest)
    prices = leg_prices(spread, price)
    while prices is not None and (pair := _next_pair(spread, price)) is not None:
        match_spreads(state, pair[0], pair[1], price, prices)


def _best_opening_prices(instrument: Instrument) -> tuple[int, int]:
    """Returns the lowest and highest price of a crossed book that tie on the first two steps."""
    best_bid, _, best_offer, _ = instrument.top()
    bids = {level.price: level.quantity for level in instrument.bids.levels_through(best_offer)}
    offers = {level.price: level.quantity for level in instrument.asks.levels_through(best_bid)}
    # Every tick is a candidate, but the sizes change only at and beside an order's price.
    tick = instrument.tick
    beside = {price + step for price in [*bids, *offers] for step in (-tick, 0, tick)}
    bid_size = sum(bids.values())
    offer_size = 0
    best = (0, 0)
    lowest = highest = best_offer
    for price in sorted([one for one in beside if best_offer <= one <= best_bid]):
        offer_size += offers.get(price, 0)
        # First, the most contracts matched. Second, the smallest imbalance.
        merit = (min(bid_size, offer_size), -abs(bid_size - offer_size))
        if merit > best:
            best = merit
            lowest = price
        if merit == best:
            highest = price
        bid_size -= bids.get(price, 0)
    return lowest, highest


def _midpoint_rounded_up(low: int, high: int, tick: int) -> int:
    return -(-(low + high) // (2 * tick)) * tick


def _next_pair(instrument: Instrument, price: int) -> tuple[Order, Order] | None:
    """Returns the bid and the offer that are next to trade at the opening price, if any are."""
    bid = instrument.bids.best
    ask = instrument.asks.best
    if bid is None or ask is None or not ask.price <= price <= bid.price:
        return None
    assert bid.first is not None and ask.first is not None
    return bid.first, ask.first
