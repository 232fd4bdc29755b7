"""Rule 403, Order Entry: an order's fields, every check that it meets, and its way to the book."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model.constants import (
    BUY,
    CANCEL_BOTH,
    DAY,
    MAX_CUSTOM_GROUP,
    NO_PREVENTION,
    SELL,
)
from lasalle_matching.engine.model.firms import Port, Terms
from lasalle_matching.engine.model.market import is_trading
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import (
    capacity,
    execution,
    position_limits,
    price_limits,
    spread_orders,
)
from lasalle_matching.engine.rules.acceptable_orders import check_order_type
from lasalle_matching.engine.rules.contracts_traded import find_instrument
from lasalle_matching.engine.rules.knock_on_effects import follow_through
from lasalle_matching.engine.rules.minimum_and_maximum_prices import check_price
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.engine.rules.refusals import invalid, refuse, unknown_efid
from lasalle_matching.engine.rules.risk_controls import (
    lockouts,
    net_limits,
    order_size,
    price_reasonability,
)
from lasalle_matching.engine.rules.submission_time_frames import check_takes_orders
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_rulebook.errors import quoted

MAX_ID_LENGTH: Final = 64
MAX_FIELD_LENGTH: Final = 32
MAX_OPTIONS_BYTES: Final = 1000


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
    """Checks a new order, enters it and returns it. With no price it is a market order."""
    order = draft(state, terms, client_id, symbol, side, quantity, price, time_in_force)
    check(state, order)
    accept(state, order)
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
    """Returns an order that has met no check but those of its symbol and side."""
    instrument = find_instrument(state.listings, symbol)
    order = Order(
        client_id,
        terms,
        state.participants.controls(terms.efid, instrument.market),
        instrument,
        is_buy(side),
        quantity,
        0 if price is None else price,
        time_in_force or DAY,
    )
    order.market = price is None
    return order


def draft_request(state: State, port: Port, request: api.NewOrder) -> Order:
    """Returns the draft order of a NewOrder message."""
    return draft(
        state,
        terms_on_port(port, request.options),
        request.client_order_id,
        request.symbol,
        request.side,
        request.quantity,
        request.price if request.HasField("price") else None,
        request.time_in_force,
    )


def check(state: State, order: Order) -> None:
    """Refuses a draft order that breaks any rule. The first that it breaks gives the reason."""
    terms = order.terms
    instrument = order.instrument
    phase = phase_of(instrument)
    check_quantity(order.quantity)
    if order.client_id:
        check_client_id(state, terms.port, order.client_id)
    check_takes_orders(state, instrument, phase)
    if terms.port.firm.lockouts:
        lockouts.check_lockouts(terms, instrument, False)
    if order.time_in_force != DAY or order.market or not terms.plain:
        check_order_type(state, order, phase)
    if not order.market:
        check_prices(order, order.price, terms, phase)
    order_size.check_order_size(instrument, order.controls, order.quantity)
    long = order.quantity * order.long_per_unit()
    short = order.quantity * order.short_per_unit()
    net_limits.check_net_limits(order.controls, instrument.market, long, short)
    if instrument.market.root in state.participants.limited_products:
        position_limits.check_position_limit(state, terms, instrument.market, long - short)
    capacity.check_open_orders(terms.port)


def accept(state: State, order: Order) -> None:
    """Gives a checked order its id, and enters it."""
    order_lifecycle.accept(state, order)
    enter(state, order)


def enter(state: State, order: Order) -> None:
    """Brings an accepted or replaced order to its book, where it trades or rests."""
    instrument = order.instrument
    if instrument.is_spread:
        spread_orders.enter(state, order)
    elif is_trading(instrument.phase) and not order.waiting:
        execution.enter(state, order)
    else:
        order_lifecycle.rest(state, order)
        order_lifecycle.note_rested(state)
    follow_through(state)


def terms_on_port(port: Port, options: api.OrderOptions) -> Terms:
    """Returns a new order's terms, with its port's match trade prevention unless it has its own."""
    terms = checked_terms(port, options)
    if (
        not port.prevents_matches
        or terms.prevention_mode
        or terms.prevention_level == NO_PREVENTION
    ):
        return terms
    inherited = api.OrderOptions.FromString(terms.encoded)
    inherited.prevention.CopyFrom(port.settings.quote_prevention)
    return checked_terms(port, inherited)


def checked_terms(port: Port, options: api.OrderOptions) -> Terms:
    """Returns the terms of an order's options, or refuses them if a field is wrong."""
    encoded = options.SerializeToString()
    known = port.known_terms(encoded)
    if known is not None:
        return known
    attribution = options.attribution
    prevention = options.prevention
    texts = (attribution.account, attribution.operator, prevention.group)
    if len(encoded) > MAX_OPTIONS_BYTES or max([len(text) for text in texts]) > MAX_FIELD_LENGTH:
        raise invalid(f"An account, operator or group has at most {MAX_FIELD_LENGTH} characters.")
    carried = (
        attribution.open_close,
        attribution.clearing_account,
        attribution.frequent_trader,
        attribution.handling,
        attribution.country,
    )
    if max([len(text) for text in carried]) > MAX_FIELD_LENGTH:
        raise invalid(f"Each text of an attribution has at most {MAX_FIELD_LENGTH} characters.")
    if attribution.custom_group > MAX_CUSTOM_GROUP:
        raise invalid(f"A custom group is at most {MAX_CUSTOM_GROUP:,}.")
    if attribution.efid and attribution.efid not in port.firm.efids:
        raise unknown_efid(attribution.efid, port.firm.name)
    if attribution.origin not in ("", "C", "F") or attribution.cti > 4:
        raise refuse("invalid_request", "Rule 403", "Origin is C or F, and CTI is 1 to 4.")
    if not (0 <= prevention.mode <= CANCEL_BOTH and 0 <= prevention.level <= NO_PREVENTION):
        raise invalid("The match trade prevention mode or level is not one of those defined.")
    return port.terms(encoded, attribution.efid)


def is_buy(side: int) -> bool:
    """Whether a side is the buy side. One that is neither buy nor sell is refused."""
    if side != BUY and side != SELL:
        raise invalid("The side must be buy or sell.")
    return side == BUY


def check_quantity(quantity: int) -> None:
    """Refuses a quantity of zero or less."""
    if quantity <= 0:
        raise refuse("quantity", "Rule 403", f"The quantity is {quantity}; send 1 or more.")


def check_client_id(state: State, port: Port, client_id: str) -> None:
    """Refuses a client order id that is too long, or that the firm or the session is using."""
    if len(client_id) > MAX_ID_LENGTH:
        raise invalid(f"A client order id has at most {MAX_ID_LENGTH} characters.")
    holder = state.orders.client_ids_on(port).get(client_id)
    if holder is None:
        return
    if port.is_session:
        if holder.leaves:
            raise refuse("duplicate_id", "Rule 403", f"Open order {holder.id} has that id.")
    elif holder.leaves or holder.named_on == state.day_number:
        raise refuse(
            "duplicate_id",
            "Rule 403",
            f"The id {quoted(client_id)} belongs to order {holder.id} until both that order "
            "and its Business Day have ended. Use a new one.",
        )


def check_prices(order: Order, price: int, terms: Terms, phase: int) -> None:
    """Refuses a limit or stop price that this order may not have.

    A waiting stop meets the price limits and the price check only when it is triggered.
    """
    instrument = order.instrument
    check_price(instrument, price, instrument.tick)
    if order.waiting:
        check_price(instrument, terms.stop_price, instrument.tick)
        return
    price_limits.check_within_limits(instrument, order.buy, price)
    if is_trading(phase):
        price_reasonability.check_limit_price(order, price)
