"""Crossing (Rule 407): one order is exposed to the market before the other enters."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import lifecycle, orders, pending
from lasalle_matching.engine.codes import FOK, IOC, is_trading
from lasalle_matching.engine.firms import Port
from lasalle_matching.engine.order import Order
from lasalle_matching.engine.phases import phase_of
from lasalle_matching.engine.refusal import Refused, refuse
from lasalle_matching.engine.state import State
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
        raise refuse("duplicate_id", "Rule 403(a)", "Give the two orders different ids.")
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
    order = orders.draft_request(state, state.register.ports[waiting.port], waiting.contra)
    try:
        orders.check(state, order)
    except Refused as refused:
        # No call is waiting for a refusal, so it goes to the report stream as a cancel.
        if refused.rejection.reason == "duplicate_id":
            order.client_id = ""
        lifecycle.accept(state, order)
        lifecycle.cancel(state, order, refused.rejection)
        return
    lifecycle.accept(state, order)
    orders.enter(state, order)
