"""The changes in an order's life. They decide nothing, so recovery makes them too."""

from __future__ import annotations

import heapq

from lasalle_matching.engine.book import Level
from lasalle_matching.engine.codes import (
    ACCEPTED,
    AMENDED,
    CANCELED,
    DAY,
    FILLED,
    GTD,
    ID_STEP,
    REPLACED,
    REPRICED,
    TRIGGERED,
)
from lasalle_matching.engine.market import Instrument
from lasalle_matching.engine.order import Fill, Order, Terms
from lasalle_matching.engine.state import State
from lasalle_matching.engine.step import OrderEvent
from lasalle_proto.v1.common_pb2 import Rejection


def accept(state: State, order: Order) -> None:
    """Gives a new order its id and priority. It is not yet in the book."""
    state.last_order_id += ID_STEP
    order.id = state.last_order_id
    order.ends_with_segment = (
        order.terms.port.ends_orders_with_segment and order.time_in_force == DAY
    )
    _go_last(state, order)
    _name(state, order)
    state.orders.add(order)
    hold_open(state, order)
    event = OrderEvent(ACCEPTED, order)
    event.terms = order.terms
    state.step.order_events.append(event)


def hold_open(state: State, order: Order) -> None:
    instrument = order.instrument
    order.terms.port.add(order)
    instrument.open_count += 1
    if instrument.is_spread and instrument.open_count == 1:
        for leg in instrument.legs:
            leg.instrument.spreads.append(instrument)
    count_open(state, order)


def count_open(state: State, order: Order) -> None:
    """Counts an open order against its limits, and sets its timer."""
    market = order.instrument.market
    if market.position_limit:
        order.holding = state.register.holding(order.terms, market)
    _expose(order, order.leaves)
    if order.time_in_force == GTD:
        heapq.heappush(state.expiries, (order.terms.until, order.id))
        state.wake_at(order.terms.until)


def rest(state: State, order: Order) -> None:
    instrument = order.instrument
    if order.waiting:
        stops = instrument.buy_stops if order.buy else instrument.sell_stops
        stops.add(order, order.terms.stop_price)
        instrument.stop_count += 1
        return
    _touch(state, instrument, instrument.side(order.buy).add(order, order.price))
    if order.price != order.limit:
        instrument.adjusted_count += 1


def lift(state: State, order: Order) -> None:
    """Takes an order out of the book, if it is there."""
    level = order.level
    if level is None:
        return
    instrument = order.instrument
    if order.waiting:
        instrument.stop_count -= 1
    else:
        _touch(state, instrument, level)
        if order.price != order.limit:
            instrument.adjusted_count -= 1
    level.side.remove(order, level)


def fill(state: State, order: Order, execution: Fill) -> None:
    order.filled += execution.quantity
    if order.fills is None:
        order.fills = [execution]
    else:
        order.fills.append(execution)
    _set_leaves(state, order, order.leaves - execution.quantity)
    event = OrderEvent(FILLED, order)
    event.fill = execution
    state.step.order_events.append(event)


def cancel(state: State, order: Order, reason: Rejection | None) -> None:
    """The reason is None if its owner asked."""
    order.cancel_reason = reason
    _set_leaves(state, order, 0)
    state.step.order_events.append(OrderEvent(CANCELED, order))


def cancel_all(state: State, orders: list[Order], reason: Rejection | None) -> None:
    for order in orders:
        cancel(state, order, reason)


def replace(
    state: State,
    order: Order,
    client_id: str,
    quantity: int,
    price: int,
    terms: Terms,
    keeps_priority: bool,
) -> None:
    """Leaves the order out of the book if it lost its priority or has new terms."""
    new_terms = terms.encoded != order.terms.encoded
    if new_terms or not keeps_priority:
        lift(state, order)
    if not keeps_priority:
        order.limit = price
        order.price = price
        _go_last(state, order)
    if new_terms:
        _expose(order, -order.leaves)
        order.terms = terms
        count_open(state, order)
    if client_id and client_id != order.client_id:
        if order.client_id:
            order.former_ids = order.former_ids or []
            order.former_ids.append(order.client_id)
        order.client_id = client_id
        _name(state, order)
    order.quantity = quantity
    _set_leaves(state, order, quantity - order.filled)
    event = OrderEvent(AMENDED if keeps_priority else REPLACED, order)
    event.terms = terms if new_terms else None
    state.step.order_events.append(event)


def trigger(state: State, order: Order) -> None:
    """Makes a stop a limit order, whose priority dates from now. It is not yet in the book."""
    lift(state, order)
    order.waiting = False
    _go_last(state, order)
    state.step.order_events.append(OrderEvent(TRIGGERED, order))


def reprice(state: State, order: Order, price: int) -> None:
    lift(state, order)
    order.price = price
    _go_last(state, order)
    rest(state, order)
    state.step.order_events.append(OrderEvent(REPRICED, order))


def mark_moved(state: State, outright: Instrument) -> None:
    """Has its spreads and its place on the ladder looked at again."""
    if not outright.moved:
        outright.moved = True
        state.step.moved.append(outright)
        state.step.unfinished = True


def _go_last(state: State, order: Order) -> None:
    state.last_priority += 1
    order.priority = state.last_priority


def _name(state: State, order: Order) -> None:
    order.named_on = state.day_number
    if order.client_id:
        order.terms.port.firm.by_client_id[order.client_id] = order


def _set_leaves(state: State, order: Order, leaves: int) -> None:
    _expose(order, leaves - order.leaves)
    level = order.level
    if leaves == 0:
        lift(state, order)
        _end(state, order)
    elif level is not None:
        level.quantity += leaves - order.leaves
        if not order.waiting:
            _touch(state, order.instrument, level)
    order.leaves = leaves


def _end(state: State, order: Order) -> None:
    instrument = order.instrument
    order.terms.port.remove(order)
    order.ended_on = state.day_number
    instrument.open_count -= 1
    if instrument.is_spread and instrument.open_count == 0:
        for leg in instrument.legs:
            leg.instrument.spreads.remove(instrument)


def _expose(order: Order, quantity: int) -> None:
    instrument = order.instrument
    # Compiled, a product with a negative factor takes a slow path.
    weighted = abs(quantity) * instrument.market.weight
    long = weighted * (instrument.bought if order.buy else instrument.sold)
    short = weighted * (instrument.sold if order.buy else instrument.bought)
    if quantity < 0:
        long, short = -long, -short
    exposure = order.controls.exposure
    exposure.resting_long += long
    exposure.resting_short += short
    holding = order.holding
    if holding is not None:
        # A position limit is on the net, which a calendar spread leaves as it is.
        if (instrument.bought > instrument.sold) == order.buy:
            holding.resting_long += long - short
        else:
            holding.resting_short += short - long


def _touch(state: State, instrument: Instrument, level: Level) -> None:
    if not level.changed:
        level.changed = True
        state.step.levels.append(level)
    if level is level.side.best:
        if not instrument.top_changed:
            instrument.top_changed = True
            state.step.tops.append(instrument)
        if instrument.spreads or (instrument.market.ladder and not instrument.is_spread):
            mark_moved(state, instrument)
