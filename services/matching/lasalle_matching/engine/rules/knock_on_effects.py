"""What a change to a book sets off, and in which order: execution rates, spreads, then stops."""

from __future__ import annotations

from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import opening, price_limits, spread_orders, stop_limit_orders
from lasalle_matching.engine.rules.risk_controls.execution_rate import enforce_execution_rates


def follow_through(state: State) -> None:
    """Does all that the latest changes have set off, and what that sets off, until none is left.

    It is called once the order that caused them has finished its whole sweep.
    """
    work = state.knock_on
    if not work.due:
        return
    reached: list[Order] = []
    triggered = 0
    while True:
        enforce_execution_rates(state)
        if work.trades:
            reached.extend(_review_trades(state))
        elif work.outrights:
            _review_outrights(state)
        elif triggered < len(reached):
            stop_limit_orders.trigger(state, reached[triggered])
            triggered += 1
        else:
            break
    work.due = False


def _review_trades(state: State) -> list[Order]:
    """Shows the new trades to the price limits and the stops. Returns the stops that they reach."""
    trades = state.knock_on.trades
    state.knock_on.trades = []
    reached: list[Order] = []
    for trade in trades:
        outright = trade.instrument
        if not outright.is_spread:
            price_limits.note_first_trade(state, outright, trade.price)
            reached.extend(stop_limit_orders.take_stops_reached(state, outright, trade.price))
    return reached


def _review_outrights(state: State) -> None:
    """Shows the outrights that have moved to their ladders of limits, then to their spreads."""
    moved = state.knock_on.outrights
    state.knock_on.outrights = []
    for outright in moved:
        outright.moved = False
        if outright.market.ladder:
            price_limits.watch_ladder(state, outright)
    affected = {spread.symbol: spread for outright in moved for spread in outright.spreads}
    by_symbol = [affected[symbol] for symbol in sorted(affected)]
    in_sequence = sorted(by_symbol, key=spread_orders.processing_sequence)
    # Rule 405A(b): every spread's auction comes before any spread meets its legs.
    for spread in in_sequence:
        opening.open_spread(state, spread)
    for spread in in_sequence:
        spread_orders.review(state, spread)
