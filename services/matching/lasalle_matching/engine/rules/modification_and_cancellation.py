"""Rule 405, Modification and Cancellation of Orders, and Rule 406(d), Cancel Replace/Modify."""

from __future__ import annotations

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model.firms import Firm, Port, Terms
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import order_entry, position_limits
from lasalle_matching.engine.rules.acceptable_orders import check_becomes_market_order
from lasalle_matching.engine.rules.knock_on_effects import follow_through
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.engine.rules.refusals import Refused, invalid, refuse, wrong_order_type
from lasalle_matching.engine.rules.risk_controls import (
    cancel_on_reject,
    lockouts,
    net_limits,
    order_rate,
    order_size,
)
from lasalle_matching.engine.rules.submission_time_frames import (
    check_takes_cancels,
    check_takes_orders,
)
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_rulebook.errors import quoted


def find_order(state: State, firm: Firm, order_id: int, client_id: str) -> Order:
    """Returns a firm's order by its order id or, if that is 0, by its client order id."""
    order = state.orders.get(order_id) if order_id else state.orders.with_client_id(firm, client_id)
    if order is None or order.terms.port.firm is not firm:
        name = str(order_id) if order_id else quoted(client_id)
        raise refuse("unknown_order", "", f"{firm.name} has no order {name}.")
    return order


def find_order_on(state: State, port: Port, order_id: int, client_id: str) -> Order:
    """Returns the order that a port's command names. A session names only its own open orders."""
    if order_id or not port.is_session:
        return find_order(state, port.firm, order_id, client_id)
    order = state.orders.client_ids_on(port).get(client_id)
    if order is None or not order.leaves:
        raise refuse("unknown_order", "", f"No open order has the id {quoted(client_id)}.")
    return order


def cancel(state: State, port: Port, order_id: int, client_id: str) -> Order:
    """Cancels an open order of the port's firm at its request, and returns that order."""
    order = find_order_on(state, port, order_id, client_id)
    _check_open(order)
    check_takes_cancels(state, order.instrument, phase_of(order.instrument))
    order_lifecycle.cancel(state, order, None)
    follow_through(state)
    return order


def replace(state: State, port: Port, order: Order, request: api.Replace, too_fast: bool) -> None:
    """Carries out a Replace message. A refusal may cancel the order all the same."""
    _check_open(order)
    if order.terms.port.is_session and order.terms.port is not port:
        message = f"Only {order.terms.port.id} may replace its own order. Any port may cancel it."
        raise refuse("forbidden", "", message)
    try:
        if too_fast:
            raise order_rate.refuse_as_too_fast(port)
        terms = _new_terms(port, order, request)
        price = _new_price(order, request)
        if request.quantity > 0:
            client_id = request.new_client_order_id
            if port.is_session:
                _check_session_replace(order, client_id, request.quantity, price, terms)
            modify(state, order, client_id, request.quantity, price, terms, order.ends_with_segment)
        else:
            _replace_to_zero(state, order)
    except Refused as refused:
        act_on_refusal(state, port, order, request, refused.rejection)
        raise


def act_on_refusal(
    state: State, port: Port, order: Order, request: api.Replace, rejection: Rejection
) -> None:
    """Cancels the order of a refused replace, if the request, its port or the reason says so."""
    is_stated = request.HasField("cancel_on_reject")
    chosen = request.cancel_on_reject if is_stated else port.settings.cancel_on_reject
    cancel_on_reject.apply(state, order, rejection, chosen)
    follow_through(state)


def modify(
    state: State,
    order: Order,
    client_id: str,
    quantity: int,
    price: int | None,
    terms: Terms,
    ends_with_segment: bool,
) -> None:
    """Checks a change to an order or a quote, and makes it.

    The quantity includes its fills. With no price it becomes a market order.
    """
    instrument = order.instrument
    phase = phase_of(instrument)
    if client_id and client_id != order.client_id:
        order_entry.check_client_id(state, terms.port, client_id)
    check_takes_orders(state, instrument, phase)
    if quantity <= order.filled:
        message = f"{order.filled} have been filled already, so the order is canceled."
        raise refuse("already_filled", "Rule 406(d)(iii)", message)
    leaves = quantity - order.filled
    keeps_priority = price is not None and keeps_its_priority(order, quantity, price, terms)
    if order.waiting or not keeps_priority or terms.port.is_session:
        lockouts.check_lockouts(terms, instrument, False)
    if order.waiting or not keeps_priority:
        if price is None:
            check_becomes_market_order(order, phase)
        else:
            order_entry.check_prices(order, price, terms, phase)
        # A quote's size is what it shows, however much it has traded before.
        size = leaves if order.quote else quantity
        order_size.check_order_size(instrument, order.controls, size)
    net_limits.check_modified_order(order, leaves)
    position_limits.check_modified_order(state, order, terms, leaves)
    if price is None:
        order_lifecycle.make_market_order(order)
    order_lifecycle.replace(
        state, order, client_id, quantity, price or 0, terms, keeps_priority, ends_with_segment
    )
    if order.level is None:
        order_entry.enter(state, order)
    follow_through(state)


def _replace_to_zero(state: State, order: Order) -> None:
    """Cancels an order that a replace leaves nothing of, in the hours that take a replace."""
    check_takes_orders(state, order.instrument, phase_of(order.instrument))
    order_lifecycle.cancel(state, order, None)
    follow_through(state)


def _check_open(order: Order) -> None:
    """Refuses a cancel or a replace of an order that has already ended."""
    if order.leaves == 0:
        ended = "filled" if order.filled == order.quantity else "canceled"
        raise refuse("unknown_order", "", f"Order {order.id} is already {ended}.")


def keeps_its_priority(order: Order, quantity: int, price: int, terms: Terms) -> bool:
    """Whether the change is a smaller quantity or a waiting stop's new trigger, and no more.

    On some dates a quote that is sent again unchanged keeps its priority too.
    """
    old = order.terms
    same_owner = (
        terms.account == old.account
        and terms.attribution.origin == old.attribution.origin
        and terms.attribution.cti == old.attribution.cti
    )
    if price != order.limit or quantity > order.quantity or not same_owner:
        return False
    if quantity < order.quantity or terms.stop_price != old.stop_price:
        return True
    return order.quote and order.instrument.market.rules.unchanged_quote_keeps_priority


def _check_session_replace(
    order: Order, client_id: str, quantity: int, price: int | None, terms: Terms
) -> None:
    """Refuses a session's replace that keeps its id, unless it only makes the order smaller."""
    same_prices = price == order.limit and terms.stop_price == order.terms.stop_price
    if client_id == order.client_id and not (same_prices and quantity < order.quantity):
        raise refuse("duplicate_id", "Rule 403", "Only a smaller quantity may keep the id.")


def _new_price(order: Order, request: api.Replace) -> int | None:
    """Returns the limit price that a replace leaves, or None for a market order."""
    if not request.market:
        return request.price if request.HasField("price") else order.limit
    if request.HasField("price"):
        raise invalid("A market order has no price.")
    return None


def _new_terms(port: Port, order: Order, request: api.Replace) -> Terms:
    """Returns an order's terms with a request's trigger price and attribution, if it has them."""
    # Each replace of a session has a trigger price, and cannot know that the stop is still waiting.
    has_stop_price = request.HasField("stop_price") and (order.waiting or not port.is_session)
    if not has_stop_price and not request.HasField("attribution"):
        return order.terms
    options = api.OrderOptions.FromString(order.terms.encoded)
    if has_stop_price:
        if not order.waiting:
            message = "Only a stop order that has not been triggered has a stop price to replace."
            raise wrong_order_type("Rule 406(d)(ii)", message)
        options.stop_price = request.stop_price
    if request.HasField("attribution"):
        given = request.attribution
        kept = options.attribution
        kept.operator, kept.manual = given.operator, given.manual
        kept.frequent_trader, kept.handling = given.frequent_trader, given.handling
    return order_entry.checked_terms(order.terms.port, options)
