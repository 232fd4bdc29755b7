"""Rule 404(a), Acceptable Orders: which types and times in force go together."""

from __future__ import annotations

from lasalle_matching.engine.model.constants import DAY, FOK, GTC, GTD, IOC, REGULAR
from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import invalid, refuse, wrong_order_type
from lasalle_matching.engine.rules.submission_time_frames import check_takes_immediate_orders
from lasalle_rulebook.times import iso_time


def check_order_type(state: State, order: Order, phase: int) -> None:
    """Refuses an order of a type that its instrument does not take in this phase.

    A plain Day limit order always passes, so a caller may skip this for one.
    """
    instrument = order.instrument
    market = instrument.market
    terms = order.terms
    time_in_force = order.time_in_force
    immediate = time_in_force in (IOC, FOK)
    lasting = time_in_force in (GTC, GTD)
    if not (immediate or lasting or time_in_force == DAY):
        raise invalid("The time in force is not one of those defined.")
    if instrument.is_spread and (order.market or terms.is_stop or time_in_force == FOK):
        message = "A spread order is a limit order, and is never FOK."
        raise wrong_order_type("Rule 406A(a)(vii)", message)
    if market.tas and (order.market or terms.is_stop or lasting):
        raise wrong_order_type("Rule 404A(e)", "A TAS order is a Day, IOC or FOK limit order.")
    if lasting and not market.rules.good_till:
        raise wrong_order_type(market.rule(), f"{market.root} takes no GTC or GTD orders.")
    if immediate or order.market:
        check_takes_immediate_orders(instrument, phase)
        if terms.is_stop:
            message = "A stop order needs a limit price, and is never IOC or FOK."
            raise wrong_order_type("Rule 404(a)", message)
    if order.market:
        _check_market_order(market, phase, lasting)
    _check_expiry_time(state, order)
    _check_minimum_quantity(order)


def check_becomes_market_order(order: Order, phase: int) -> None:
    """Refuses to make a market order of one that could not have been sent as such now."""
    instrument = order.instrument
    if instrument.is_spread or instrument.market.tas or order.waiting or order.quote:
        message = "Only a simple limit order, and none in TAS, can become a market order."
        raise wrong_order_type("Rule 406(d)(ii)", message)
    check_takes_immediate_orders(instrument, phase)
    _check_market_order(instrument.market, phase, False)


def _check_market_order(market: Market, phase: int, lasting: bool) -> None:
    """Refuses a market order in a product or in hours that take none, and one that would rest."""
    hours = market.rules.market_orders
    if hours == "never":
        message = f"{market.root} takes no market orders. Send a limit price."
        raise wrong_order_type(market.rule(), message)
    if hours == "regular" and phase != REGULAR:
        message = f"{market.root} takes market orders in regular hours only. Send a limit price."
        raise wrong_order_type("Rule 406(c)", message)
    if lasting:
        message = "A market order never rests, so it cannot be GTC or GTD."
        raise wrong_order_type("Rule 404(a)", message)


def _check_expiry_time(state: State, order: Order) -> None:
    """Refuses a GTD order with no expiry time to come, and any other order that has one."""
    until = order.terms.until
    if (order.time_in_force == GTD) != (until != 0):
        message = "A GTD order needs an expiry time, and no other has one."
        raise wrong_order_type("Rule 404(a)(vii)", message)
    if order.time_in_force == GTD and until <= state.time:
        message = f"A GTD order must expire after {iso_time(state.time)}."
        raise wrong_order_type("Rule 404(a)(vii)", message)


def _check_minimum_quantity(order: Order) -> None:
    """Refuses a minimum quantity on any but a simple IOC order, or one above its quantity."""
    minimum = order.terms.minimum_quantity
    if minimum and (order.time_in_force != IOC or order.instrument.is_spread):
        message = "Only a simple IOC order may have a minimum quantity."
        raise wrong_order_type("Rule 404(a)(vii)", message)
    if not 0 <= minimum <= order.quantity:
        raise refuse("quantity", "Rule 404(a)(vii)", "The minimum must be within the quantity.")
