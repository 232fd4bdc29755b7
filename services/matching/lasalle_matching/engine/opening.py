"""The opening auction (Rule 405A)."""

from __future__ import annotations

from lasalle_matching.engine.codes import OPENING, SIMPLE
from lasalle_matching.engine.market import Instrument
from lasalle_matching.engine.matcher import match
from lasalle_matching.engine.order import Order
from lasalle_matching.engine.state import State


def open_outright(state: State, outright: Instrument) -> None:
    """Uncrosses the book at one price. Match trade prevention does not apply."""
    lowest, highest = best_opening_prices(outright)
    # Third, the midpoint of the prices still tied, rounded up to a tick.
    price = midpoint_rounded_up(lowest, highest, outright.tick)
    market = outright.market
    reopening = state.halt(market.root).since >= market.segment_at(state.time).start
    while (pair := next_pair(outright, price)) is not None:
        match(state, pair[0], pair[1], price, SIMPLE if reopening else OPENING)


def best_opening_prices(instrument: Instrument) -> tuple[int, int]:
    """The lowest and the highest price that tie on the first two steps. The book is crossed."""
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


def midpoint_rounded_up(low: int, high: int, tick: int) -> int:
    return -(-(low + high) // (2 * tick)) * tick


def next_pair(instrument: Instrument, price: int) -> tuple[Order, Order] | None:
    """The bid and the offer that are next to trade at the opening price, by price and time."""
    bid = instrument.bids.best
    ask = instrument.asks.best
    if bid is None or ask is None or not ask.price <= price <= bid.price:
        return None
    assert bid.first is not None and ask.first is not None
    return bid.first, ask.first
