"""Crossing (Rule 407): one order is exposed to the market before the other enters."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import lifecycle, orders, pending
from lasalle_matching.engine.admission import check_client_id
from lasalle_matching.engine.codes import FOK, IOC, is_trading
from lasalle_matching.engine.firms import Port
from lasalle_matching.engine.order import Order
from lasalle_matching.engine.phases import phase_of
from lasalle_matching.engine.refusal import Refused, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import Pending
from lasalle_proto.v1.matching_pb2 import Cross
from lasalle_rulebook.times import SECOND

EXPOSURE_SECONDS: Final = 5
RULE: Final = "Rule 407"


def expose(state: State, port: Port, request: Cross) -> Order:
    exposed = orders.draft_request(state, port, request.exposed)
    contra = orders.draft_request(state, port, request.contra)
    instrument = exposed.instrument
    if contra.instrument is not instrument or contra.buy == exposed.buy:
        raise refuse("invalid_request", RULE, "A cross is a buy and a sell of one symbol.")
    if contra.client_id and contra.client_id == exposed.client_id:
        raise refuse("duplicate_id", "Rule 403", "Give the two orders different ids.")
    orders.check(state, exposed)
    orders.check(state, contra)
    if exposed.market or exposed.waiting or exposed.time_in_force in (IOC, FOK):
        raise refuse("order_type", RULE, "The exposed order must be a limit order that can rest.")
    if not is_trading(phase_of(instrument)):
        raise refuse("order_type", RULE, f"{instrument.symbol} takes a cross once it is open.")
    minimum = instrument.market.rules.cross_minimum
    if min(exposed.quantity, contra.quantity) < minimum:
        message = f"A cross in {instrument.market.root} needs at least {minimum} contracts."
        raise refuse("cross_size", RULE, message)
    due = state.time + EXPOSURE_SECONDS * SECOND
    pending.begin(state, port, Pending(due=due, contra=request.contra))
    lifecycle.accept(state, exposed)
    orders.enter(state, exposed)
    return exposed


def enter_contra(state: State, waiting: Pending) -> None:
    order = _draft_contra(state, waiting)
    try:
        orders.check(state, order)
    except Refused as refused:
        _turn_away(state, order, refused.rejection)
        return
    lifecycle.accept(state, order)
    orders.enter(state, order)


def cancel_contras(state: State, efid: str, reason: Rejection) -> None:
    """Cancels an EFID's second orders that are still waiting to enter."""
    for waiting in [one for one in state.pending.values() if one.HasField("contra")]:
        order = _draft_contra(state, waiting)
        if order.terms.efid.name == efid:
            pending.end(state, waiting)
            _turn_away(state, order, reason)


def _draft_contra(state: State, waiting: Pending) -> Order:
    return orders.draft_request(state, state.register.ports[waiting.port], waiting.contra)


def _turn_away(state: State, order: Order, reason: Rejection) -> None:
    """No call is waiting for a refusal, so it goes to the report stream as a cancel."""
    try:
        check_client_id(state, order.terms.port, order.client_id)
    except Refused:
        order.client_id = ""
    lifecycle.accept(state, order)
    lifecycle.cancel(state, order, reason)
