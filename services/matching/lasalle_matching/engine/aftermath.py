"""What a change to a book sets off: execution rates, spreads, and stops in cascade."""

from __future__ import annotations

from lasalle_matching.engine import lifecycle, matcher, price_limits, spreads
from lasalle_matching.engine.admission import check_against_market
from lasalle_matching.engine.market import in_time_order
from lasalle_matching.engine.order import Order, Trade
from lasalle_matching.engine.refusal import Refused
from lasalle_matching.engine.risk_controls import enforce_execution_rates
from lasalle_matching.engine.state import State


def follow_through(state: State) -> None:
    """Runs after the order that caused it has finished its whole sweep."""
    step = state.step
    if not step.unfinished:
        return
    fired: list[Order] = []
    done = 0
    while True:
        enforce_execution_rates(state)
        if step.prints:
            prints = step.prints
            step.prints = []
            for trade in prints:
                fired.extend(_read_print(state, trade))
        elif step.moved:
            _review_moved(state)
        elif done < len(fired):
            _trigger(state, fired[done])
            done += 1
        else:
            break
    step.unfinished = False


def _read_print(state: State, trade: Trade) -> list[Order]:
    """The stops that a trade fires, in time order (Rule 404(a))."""
    outright = trade.instrument
    if outright.is_spread:
        return []
    price_limits.note_first_trade(state, outright, trade.price)
    fired = outright.buy_stops.orders_through(trade.price)
    fired.extend(outright.sell_stops.orders_through(trade.price))
    for order in fired:
        lifecycle.lift(state, order)
    return in_time_order(fired)


def _review_moved(state: State) -> None:
    moved = state.step.moved
    state.step.moved = []
    for outright in moved:
        outright.moved = False
        if outright.market.ladder:
            price_limits.watch_ladder(state, outright)
    affected = {spread.symbol: spread for outright in moved for spread in outright.spreads}
    by_symbol = [affected[symbol] for symbol in sorted(affected)]
    in_sequence = sorted(by_symbol, key=spreads.processing_sequence)
    # Rule 405A(b): every spread's auction comes before any spread meets its legs.
    for spread in in_sequence:
        spreads.hold_auction(state, spread)
    for spread in in_sequence:
        spreads.review(state, spread)


def _trigger(state: State, order: Order) -> None:
    if order.leaves == 0:
        return
    try:
        check_against_market(order.instrument, order.controls, order.buy, order.price, True)
    except Refused as refused:
        lifecycle.cancel(state, order, refused.rejection)
        return
    lifecycle.trigger(state, order)
    matcher.enter(state, order)
