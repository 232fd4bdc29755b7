"""The changes in an order's life, from its acceptance to its last fill or its cancel."""

from __future__ import annotations

from lasalle_matching.engine.changes.instruments import mark_moved
from lasalle_matching.engine.changes.limit_use import count_open, count_resting
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import (
    ACCEPTED,
    AMENDED,
    CANCELED,
    DAY,
    FILLED,
    ID_STEP,
    REPLACED,
    REPRICED,
    TRIGGERED,
)
from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.order_book import Fill, Instrument, Level, Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.unrecorded_events import OrderEvent
from lasalle_proto.v1.common_pb2 import Rejection


def accept(state: State, order: Order) -> None:
    """Gives a new order its id and priority. It is not yet in the book."""
    state.last_order_id += ID_STEP
    order.id = state.last_order_id
    order.ends_with_segment = (
        order.terms.port.ends_orders_with_segment and order.time_in_force == DAY
    )
    _give_last_priority(state, order)
    _take_client_id(state, order)
    state.orders.add(order)
    hold_open(state, order)
    event = OrderEvent(ACCEPTED, order)
    event.terms = order.terms
    state.unrecorded.order_events.append(event)


def hold_open(state: State, order: Order) -> None:
    """Counts an order as open: on its port, in its instrument and against its limits."""
    instrument = order.instrument
    state.orders.add_open(order)
    instrument.open_count += 1
    if instrument.is_spread and instrument.open_count == 1:
        for leg in instrument.legs:
            leg.instrument.spreads.append(instrument)
    count_open(state, order)


def rest(state: State, order: Order) -> None:
    """Puts an order in the book, or among the stops if it is still waiting."""
    instrument = order.instrument
    if order.waiting:
        stops = instrument.buy_stops if order.buy else instrument.sell_stops
        stops.add(order, order.terms.stop_price)
        instrument.stop_count += 1
        return
    level = instrument.side(order.buy).add(order, order.price)
    _note_level(state, instrument, level)
    if order.price != order.limit:
        level.side.adjusted[order.id] = order
        level.adjusted_count += 1


def note_rested(state: State) -> None:
    """Records that the incoming order has done its trading, and now rests."""
    state.unrecorded.rested_after.append(len(state.unrecorded.order_events))


def lift(state: State, order: Order) -> None:
    """Takes an order out of the book, if it is there. It stays open."""
    level = order.level
    if level is None:
        return
    instrument = order.instrument
    if order.waiting:
        instrument.stop_count -= 1
    else:
        _note_level(state, instrument, level)
        if order.price != order.limit:
            del level.side.adjusted[order.id]
            level.adjusted_count -= 1
    level.side.remove(order, level)


def fill(state: State, order: Order, execution: Fill) -> None:
    """Adds a fill to an order, and ends the order if nothing is left of it."""
    order.filled += execution.quantity
    if order.fills is None:
        order.fills = [execution]
    else:
        order.fills.append(execution)
    _set_leaves(state, order, order.leaves - execution.quantity)
    event = OrderEvent(FILLED, order)
    event.fill = execution
    state.unrecorded.order_events.append(event)


def cancel(state: State, order: Order, reason: Rejection | None) -> None:
    """Cancels what is left of an order. The reason is None if its owner asked."""
    order.cancel_reason = reason
    _set_leaves(state, order, 0)
    state.unrecorded.order_events.append(OrderEvent(CANCELED, order))


def cancel_all(state: State, orders: list[Order], reason: Rejection | None) -> None:
    for order in orders:
        cancel(state, order, reason)
        pace.step()


def replace(
    state: State,
    order: Order,
    client_id: str,
    quantity: int,
    price: int,
    terms: Terms,
    keeps_priority: bool,
    ends_with_segment: bool,
) -> None:
    """Gives an order a new quantity, price, terms and, unless it is empty, client order id.

    The order is left out of the book if it lost its priority or has new terms.
    """
    new_terms = terms.encoded != order.terms.encoded
    if new_terms or not keeps_priority:
        lift(state, order)
    if not keeps_priority:
        order.limit = price
        order.price = price
        _give_last_priority(state, order)
    if new_terms:
        count_resting(order, -order.leaves)
        order.terms = terms
        count_open(state, order)
    if client_id and client_id != order.client_id:
        if terms.port.is_session:
            state.orders.drop_client_ids(order)
        elif order.client_id:
            order.former_ids = order.former_ids or []
            order.former_ids.append(order.client_id)
        order.client_id = client_id
        _take_client_id(state, order)
    order.quantity = quantity
    _set_leaves(state, order, quantity - order.filled)
    event = OrderEvent(AMENDED if keeps_priority else REPLACED, order)
    event.terms = terms if new_terms else None
    if ends_with_segment != order.ends_with_segment:
        order.ends_with_segment = event.ends_with_segment = ends_with_segment
    state.unrecorded.order_events.append(event)


def make_market_order(order: Order) -> None:
    """Makes a limit order a market order. Call it just before the replace that says so."""
    order.market = True


def trigger(state: State, order: Order) -> None:
    """Makes a stop a limit order, whose priority dates from now. It is not yet in the book."""
    lift(state, order)
    order.waiting = False
    _give_last_priority(state, order)
    state.unrecorded.order_events.append(OrderEvent(TRIGGERED, order))


def reprice(state: State, order: Order, price: int) -> None:
    """Moves a spread order to the back of another price's queue. Its limit stays as it is."""
    lift(state, order)
    order.price = price
    _give_last_priority(state, order)
    rest(state, order)
    state.unrecorded.order_events.append(OrderEvent(REPRICED, order))


def _give_last_priority(state: State, order: Order) -> None:
    state.last_priority += 1
    order.priority = state.last_priority


def _take_client_id(state: State, order: Order) -> None:
    """Makes the order's client order id name it, from today."""
    order.named_on = state.day_number
    if order.client_id:
        state.orders.add_client_id(order, order.client_id)


def _set_leaves(state: State, order: Order, leaves: int) -> None:
    """Sets how much of an order is open, in its queue and its limits too. Zero ends it."""
    count_resting(order, leaves - order.leaves)
    level = order.level
    if leaves == 0:
        lift(state, order)
        _end(state, order)
    elif level is not None:
        level.quantity += leaves - order.leaves
        if not order.waiting:
            _note_level(state, order.instrument, level)
    order.leaves = leaves


def _end(state: State, order: Order) -> None:
    """Counts an order as no longer open, on its port and in its instrument."""
    instrument = order.instrument
    state.orders.remove_open(order)
    order.ended_on = state.day_number
    instrument.open_count -= 1
    if instrument.is_spread and instrument.open_count == 0:
        instrument.queuing_until = 0
        for leg in instrument.legs:
            leg.instrument.spreads.remove(instrument)


def _note_level(state: State, instrument: Instrument, level: Level) -> None:
    """Notes a changed level for the next record, and for the rules if it may matter to them."""
    if not level.changed:
        level.changed = True
        state.unrecorded.levels.append(level)
    if instrument.queuing_until:
        mark_moved(state, instrument.legs[0].instrument)
    if level is level.side.best:
        if not instrument.top_changed:
            instrument.top_changed = True
            state.unrecorded.tops.append(instrument)
        if instrument.spreads or (instrument.market.ladder and not instrument.is_spread):
            mark_moved(state, instrument)
