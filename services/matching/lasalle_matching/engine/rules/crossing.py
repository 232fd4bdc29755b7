"""Rule 407, Crossing Trades: one order is exposed to the market before the other enters."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle, pending_requests
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import FOK, IOC
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.market import is_trading
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import capacity, order_entry
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.engine.rules.refusals import Refused, refuse, wrong_order_type
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import Pending
from lasalle_proto.v1.matching_pb2 import Cross
from lasalle_rulebook.times import SECOND

EXPOSURE_SECONDS: Final = 5
RULE: Final = "Rule 407"


def expose(state: State, port: Port, request: Cross) -> Order:
    """Checks both orders of a cross, enters the first and returns it, and holds the second."""
    exposed = order_entry.draft_request(state, port, request.exposed)
    contra = order_entry.draft_request(state, port, request.contra)
    instrument = exposed.instrument
    if contra.instrument is not instrument or contra.buy == exposed.buy:
        raise refuse("invalid_request", RULE, "A cross is a buy and a sell of one symbol.")
    if contra.client_id and contra.client_id == exposed.client_id:
        raise refuse("duplicate_id", "Rule 403", "Give the two orders different ids.")
    order_entry.check(state, exposed)
    order_entry.check(state, contra)
    if exposed.market or exposed.waiting or exposed.time_in_force in (IOC, FOK):
        raise wrong_order_type(RULE, "The exposed order must be a limit order that can rest.")
    if not is_trading(phase_of(instrument)):
        raise wrong_order_type(RULE, f"{instrument.symbol} takes a cross once it is open.")
    minimum = instrument.market.rules.cross_minimum
    if min(exposed.quantity, contra.quantity) < minimum:
        message = f"A cross in {instrument.market.root} needs at least {minimum} contracts."
        raise refuse("cross_size", RULE, message)
    capacity.check_pending_requests(port)
    due = state.time + EXPOSURE_SECONDS * SECOND
    pending_requests.begin(state, port, Pending(due=due, contra=request.contra))
    order_entry.accept(state, exposed)
    return exposed


def enter_contra(state: State, waiting: Pending) -> None:
    """Enters the second order of a cross, or reports it as canceled if it fails a check now."""
    order = _draft_contra(state, waiting)
    try:
        order_entry.check(state, order)
    except Refused as refused:
        _turn_away(state, order, refused.rejection)
        return
    order_entry.accept(state, order)


def cancel_contras(state: State, efid: str, reason: Rejection) -> None:
    """Cancels an EFID's second orders that are still waiting to enter."""
    for waiting in [one for one in state.pending_requests.values() if one.HasField("contra")]:
        order = _draft_contra(state, waiting)
        pace.step()
        if order.terms.efid.name == efid:
            pending_requests.end(state, waiting)
            _turn_away(state, order, reason)


def _draft_contra(state: State, waiting: Pending) -> Order:
    return order_entry.draft_request(state, state.participants.ports[waiting.port], waiting.contra)


def _turn_away(state: State, order: Order, reason: Rejection) -> None:
    """Accepts a draft order and cancels it at once, which tells its owner on the report stream.

    No call is waiting that could take a refusal.
    """
    try:
        order_entry.check_client_id(state, order.terms.port, order.client_id)
    except Refused:
        order.client_id = ""
    order_lifecycle.accept(state, order)
    order_lifecycle.cancel(state, order, reason)
