"""New orders, cancels and replaces."""

from __future__ import annotations

from lasalle_matching.engine import admission, lifecycle, matcher, risk_controls, spreads
from lasalle_matching.engine.aftermath import follow_through
from lasalle_matching.engine.codes import BUY, DAY, SELL, is_trading, takes_cancels, takes_orders
from lasalle_matching.engine.firms import Firm, Port
from lasalle_matching.engine.order import Order, Terms
from lasalle_matching.engine.phases import market_phase, phase_of
from lasalle_matching.engine.refusal import Refused, invalid, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import Lockout
from lasalle_rulebook.errors import quoted


def place(
    state: State,
    terms: Terms,
    client_id: str,
    symbol: str,
    side: int,
    quantity: int,
    price: int | None,
    time_in_force: api.TimeInForce.ValueType,
) -> Order:
    """Checks a new order and enters it. With no price it is a market order."""
    order = draft(state, terms, client_id, symbol, side, quantity, price, time_in_force)
    check(state, order)
    lifecycle.accept(state, order)
    enter(state, order)
    return order


def draft(
    state: State,
    terms: Terms,
    client_id: str,
    symbol: str,
    side: int,
    quantity: int,
    price: int | None,
    time_in_force: api.TimeInForce.ValueType,
) -> Order:
    instrument = state.listings.find(symbol)
    order = Order(
        client_id,
        terms,
        state.register.controls(terms.efid, instrument.market),
        instrument,
        is_buy(side),
        quantity,
        0 if price is None else price,
        time_in_force or DAY,
    )
    order.market = price is None
    return order


def draft_request(state: State, port: Port, request: api.NewOrder) -> Order:
    return draft(
        state,
        admission.read_terms(port, request.options),
        request.client_order_id,
        request.symbol,
        request.side,
        request.quantity,
        request.price if request.HasField("price") else None,
        request.time_in_force,
    )


def is_buy(side: int) -> bool:
    if side != BUY and side != SELL:
        raise invalid("The side must be buy or sell.")
    return side == BUY


def check(state: State, order: Order) -> None:
    terms = order.terms
    instrument = order.instrument
    phase = phase_of(instrument)
    admission.check_quantity(order.quantity)
    if order.client_id:
        admission.check_client_id(state, terms.port, order.client_id)
    if not takes_orders(phase):
        raise admission.closed(state, instrument, phase)
    if terms.port.firm.lockouts:
        risk_controls.check_lockouts(terms, instrument, False)
    if order.time_in_force != DAY or order.market or not terms.plain:
        admission.check_order_type(state, order, phase)
    if not order.market:
        _check_prices(order, order.price, terms, phase)
    risk_controls.check_order_size(instrument, order.controls, order.quantity)
    risk_controls.check_room(state, order)
    risk_controls.check_open_orders(terms.port)


def enter(state: State, order: Order) -> None:
    """Brings an accepted or replaced order to its book."""
    instrument = order.instrument
    if instrument.is_spread:
        spreads.enter(state, order)
    elif is_trading(instrument.phase) and not order.waiting:
        matcher.enter(state, order)
    else:
        lifecycle.rest(state, order)
    follow_through(state)


def find(state: State, firm: Firm, order_id: int, client_id: str) -> Order:
    order = state.orders.get(order_id) if order_id else firm.by_client_id.get(client_id)
    if order is None or order.terms.port.firm is not firm:
        name = str(order_id) if order_id else quoted(client_id)
        raise refuse("unknown_order", "", f"{firm.name} has no order {name}.")
    return order


def cancel(state: State, port: Port, order_id: int, client_id: str) -> Order:
    order = find(state, port.firm, order_id, client_id)
    check_open(order)
    admission.check_takes_cancels(state, order.instrument, phase_of(order.instrument))
    lifecycle.cancel(state, order, None)
    follow_through(state)
    return order


def check_open(order: Order) -> None:
    if order.leaves == 0:
        ended = "filled" if order.filled == order.quantity else "canceled"
        raise refuse("unknown_order", "", f"Order {order.id} is already {ended}.")


def replace(state: State, port: Port, order: Order, request: api.Replace, too_fast: bool) -> None:
    """Rule 406(d). A refusal may cancel the order all the same."""
    check_open(order)
    try:
        if too_fast:
            raise risk_controls.too_fast(port)
        terms = _with_stop_price(order, request) if request.HasField("stop_price") else order.terms
        price = request.price if request.HasField("price") else order.limit
        change(state, order, request.new_client_order_id, request.quantity, price, terms)
    except Refused as refused:
        always = refused.rejection.reason in ("net_limit", "order_rate", "already_filled")
        if always or order.quote or port.settings.cancel_on_reject:
            cancel_on_reject(state, order, refused)
        raise


def change(
    state: State, order: Order, client_id: str, quantity: int, price: int, terms: Terms
) -> None:
    instrument = order.instrument
    phase = phase_of(instrument)
    admission.check_quantity(quantity)
    if client_id and client_id != order.client_id:
        admission.check_client_id(state, terms.port, client_id)
    if not takes_orders(phase):
        raise admission.closed(state, instrument, phase)
    if quantity <= order.filled:
        message = f"{order.filled} have been filled already, so the order is canceled."
        raise refuse("already_filled", "Rule 406(d)(iii)", message)
    leaves = quantity - order.filled
    keeps_priority = _keeps_priority(order, quantity, price, terms)
    if order.waiting or not keeps_priority:
        risk_controls.check_lockouts(terms, instrument, False)
        _check_prices(order, price, terms, phase)
        # A quote's size is what it shows, however much it has traded before.
        size = leaves if order.quote else quantity
        risk_controls.check_order_size(instrument, order.controls, size)
    risk_controls.check_room_to_replace(state, order, terms, leaves)
    lifecycle.replace(state, order, client_id, quantity, price, terms, keeps_priority)
    if order.level is None:
        enter(state, order)
    follow_through(state)


def cancel_on_reject(state: State, order: Order, refused: Refused) -> None:
    if takes_cancels(phase_of(order.instrument)):
        lifecycle.cancel(state, order, refused.rejection)
        follow_through(state)


def mass_cancel(state: State, port: Port, request: api.MassCancel) -> int:
    """Rule 513A(l). Orders in a suspended product stay; naming one is refused."""
    scope = Lockout(
        reason=risk_controls.LOCKED_OUT,
        firm=port.firm.name,
        port="" if request.all_ports else port.id,
    )
    if request.symbol:
        instrument = state.listings.find(request.symbol)
        admission.check_takes_cancels(state, instrument, phase_of(instrument))
        scope.symbol = instrument.symbol
        scope.product = instrument.market.root
    elif request.product:
        market = state.listings.market(request.product)
        if market.outrights:
            admission.check_takes_cancels(state, market.outrights[-1], market_phase(state, market))
        scope.product = market.root
    covered = risk_controls.covered_orders(state, scope)
    orders = [order for order in covered if takes_cancels(phase_of(order.instrument))]
    lifecycle.cancel_all(state, orders, None)
    if request.lockout:
        risk_controls.set_lockout(state, scope)
    follow_through(state)
    return len(orders)


def _check_prices(order: Order, price: int, terms: Terms, phase: int) -> None:
    instrument = order.instrument
    admission.check_price(instrument, price, instrument.tick)
    if order.waiting:
        admission.check_price(instrument, terms.stop_price, instrument.tick)
    else:
        trading = is_trading(phase)
        admission.check_against_market(instrument, order.controls, order.buy, price, trading)


def _keeps_priority(order: Order, quantity: int, price: int, terms: Terms) -> bool:
    """Only for a smaller quantity, or a waiting stop's new trigger, and no other change."""
    old = order.terms
    same_owner = (
        terms.account == old.account
        and terms.attribution.origin == old.attribution.origin
        and terms.attribution.cti == old.attribution.cti
    )
    if price != order.limit or quantity > order.quantity or not same_owner:
        return False
    return quantity < order.quantity or terms.stop_price != old.stop_price


def _with_stop_price(order: Order, request: api.Replace) -> Terms:
    if not order.waiting:
        message = "Only a stop order that has not been triggered has a stop price to replace."
        raise refuse("order_type", "Rule 406(d)(ii)", message)
    options = api.OrderOptions.FromString(order.terms.encoded)
    options.stop_price = request.stop_price
    return admission.read_terms(order.terms.port, options)
