"""What a change to a book sets off, and in which order: execution rates, spreads, then stops."""

from __future__ import annotations

from lasalle_matching.engine.model import pace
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
    reached: list[tuple[Order, bool]] = []
    triggered = 0
    while True:
        enforce_execution_rates(state)
        if work.trades:
            reached.extend(_review_trades(state))
        elif work.outrights:
            _review_outrights(state)
        elif triggered < len(reached):
            stop, in_opening = reached[triggered]
            stop_limit_orders.trigger(state, stop, in_opening)
            triggered += 1
        else:
            break
    work.due = False
    if work.opening:
        work.opening = set()


def _review_trades(state: State) -> list[tuple[Order, bool]]:
    """Returns the stops that the new trades reach, each with whether an opening has fired it."""
    trades = state.knock_on.trades
    state.knock_on.trades = []
    reached: list[tuple[Order, bool]] = []
    for trade in trades:
        pace.step()
        outright = trade.instrument
        in_opening = outright.market.root in state.knock_on.opening
        for stop in stop_limit_orders.take_stops_reached(state, outright, trade.price):
            reached.append((stop, in_opening))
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
    opened = [spread for spread in in_sequence if opening.open_spread(state, spread)]
    for spread in in_sequence:
        spread_orders.review(state, spread)
    # Rule 405A(d)(vii): what a spread trades as it reopens is part of an opening process.
    if state.knock_on.trades:
        for spread in opened:
            state.knock_on.opening.add(spread.market.root)
