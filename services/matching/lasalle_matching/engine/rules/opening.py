"""Rule 405A, Opening Process: the auctions of outrights and of spreads."""

from __future__ import annotations

from lasalle_matching.engine.changes import instruments
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import OPENING, SIMPLE
from lasalle_matching.engine.model.market import is_trading
from lasalle_matching.engine.model.order_book import Instrument, Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.execution import match
from lasalle_matching.engine.rules.phases import phase_of_legs
from lasalle_matching.engine.rules.position_limits import cancel_past_limits
from lasalle_matching.engine.rules.price_limits import note_first_trade
from lasalle_matching.engine.rules.spread_orders import match_spreads, note_first_trades
from lasalle_matching.engine.rules.spread_prices import implied_market, nearest_priced
from lasalle_rulebook.times import SECOND


def open_outright(state: State, outright: Instrument) -> None:
    """Uncrosses a book at one price (Rule 405A(c)). Match trade prevention does not apply."""
    _cancel_past_limits(state, outright)
    if outright.is_crossed():
        lowest, highest = _best_opening_prices(outright)
        # Third, the midpoint of the prices still tied, rounded up to a tick.
        price = _midpoint_rounded_up(lowest, highest, outright.tick)
        # Rule 405A(j): only the Business Day's first opening prints opening trades, however late.
        condition = SIMPLE if outright.has_opened else OPENING
        while (pair := _next_pair(outright, price)) is not None:
            match(state, pair[0], pair[1], price, condition)
        note_first_trade(state, outright)
    instruments.mark_opened(state, outright)


def open_spread(state: State, spread: Instrument) -> bool:
    """Tries to open a queuing spread whose legs allow it (Rule 405A(d)). True if it opens now.

    If its auction fails it stays queuing for the product's time, and then opens (Rule 405A(i)).
    """
    until = 0
    due = not is_trading(spread.phase) and is_trading(phase_of_legs(spread))
    if due and not _hold_auction(state, spread):
        period = spread.market.rules.spread_opening_seconds * SECOND
        until = spread.queuing_until or state.time + period
    instruments.keep_queuing(state, spread, until if until > state.time else 0)
    return due and not spread.queuing_until


def _hold_auction(state: State, spread: Instrument) -> bool:
    """Uncrosses a spread's book. False if the price would be outside the implied market.

    Of the best prices that its legs can make, it takes the one nearest the middle of that market.
    """
    _cancel_past_limits(state, spread)
    if not spread.is_crossed():
        return True
    lowest, highest = _best_opening_prices(spread)
    implied_bid, implied_offer = implied_market(spread)
    tie_breaker = _midpoint_rounded_up(implied_bid, implied_offer, spread.tick)
    best = min(max(tie_breaker, lowest), highest)
    if not implied_bid <= best <= implied_offer:
        return False
    priced = nearest_priced(spread, best, highest) or nearest_priced(spread, best, lowest)
    if priced is not None:
        price, prices = priced
        while (pair := _next_pair(spread, price)) is not None:
            match_spreads(state, pair[0], pair[1], price, prices)
        note_first_trades(state, spread)
    return True


def _cancel_past_limits(state: State, instrument: Instrument) -> None:
    """Cancels the orders that an auction would fill past a position limit."""
    if instrument.market.root in state.participants.limited_products:
        cancel_past_limits(state, instrument.crossed_orders())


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
        pace.step()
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
