"""Rule 404(a)(iv), Stop Limit Orders: hidden until a trade reaches their trigger price."""

from __future__ import annotations

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.order_book import Instrument, Order, in_time_order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import execution
from lasalle_matching.engine.rules.price_limits import check_within_limits
from lasalle_matching.engine.rules.refusals import Refused
from lasalle_matching.engine.rules.risk_controls.price_reasonability import check_limit_price


def take_stops_reached(state: State, outright: Instrument, price: int) -> list[Order]:
    """Takes out the stops that a trade at this price reaches, and returns them in time order."""
    reached = outright.buy_stops.orders_through(price)
    reached.extend(outright.sell_stops.orders_through(price))
    for order in reached:
        order_lifecycle.lift(state, order)
        pace.step()
    return in_time_order(reached)


def trigger(state: State, order: Order, in_opening: bool) -> None:
    """Enters a stop as a limit order, or cancels it if its limit price fails a check now.

    Rule 513A(d)(iv)(B) lifts the price check during an opening or a reopening.
    """
    pace.step()
    if order.leaves == 0:
        return
    try:
        check_within_limits(order.instrument, order.buy, order.price)
        if not in_opening:
            check_limit_price(order, order.price)
    except Refused as refused:
        order_lifecycle.cancel(state, order, refused.rejection)
        return
    order_lifecycle.trigger(state, order)
    execution.enter(state, order)
