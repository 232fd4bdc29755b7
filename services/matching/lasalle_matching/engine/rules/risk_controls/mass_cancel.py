"""Rule 513A(l), mass cancels and purges: a port's orders, or its whole firm's, in one command."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.changes.lockouts import apply_lockout
from lasalle_matching.engine.model.constants import LOCKED_OUT, MAX_CUSTOM_GROUP
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.market import takes_cancels
from lasalle_matching.engine.model.open_orders import OrderGroup, open_orders_of
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import find_instrument, find_market
from lasalle_matching.engine.rules.phases import market_phase, phase_of
from lasalle_matching.engine.rules.port_kinds import is_purge
from lasalle_matching.engine.rules.refusals import invalid, unknown_efid
from lasalle_matching.engine.rules.risk_controls.lockouts import covered_groups
from lasalle_matching.engine.rules.submission_time_frames import check_takes_cancels
from lasalle_proto.v1.journal_pb2 import Lockout
from lasalle_proto.v1.matching_pb2 import MassCancel
from lasalle_rulebook.units import UNITS

MAX_CUSTOM_GROUPS: Final = 10


def apply(state: State, port: Port, request: MassCancel) -> int:
    """Cancels the orders that a request covers, locks them out if it asks, and returns how many.

    Orders in a suspended product stay, and a request that names one is refused.
    """
    scope = _scope(state, port, request)
    covered = [one for one in covered_groups(state, scope) if _is_canceled(one, request)]
    orders = open_orders_of(covered)
    custom_groups = list(request.custom_groups)
    if custom_groups:
        orders = [order for order in orders if order.terms.custom_group in custom_groups]
    order_lifecycle.cancel_all(state, orders, None)
    if request.lockout:
        if request.efid:
            scope.port = ""
        for custom_group in custom_groups or [0]:
            lockout = Lockout(custom_group=custom_group)
            lockout.MergeFrom(scope)
            apply_lockout(state, lockout)
    return len(orders)


def _is_canceled(group: OrderGroup, request: MassCancel) -> bool:
    """Whether a group within a request's scope is of a kind that goes, and can go now."""
    is_kept = request.keep_spreads if group.instrument.is_spread else request.keep_simple
    if is_kept or (request.keep_good_till and not group.day):
        return False
    return takes_cancels(phase_of(group.instrument))


def _scope(state: State, port: Port, request: MassCancel) -> Lockout:
    """Returns whose orders a request is for and in what, or refuses it."""
    if request.efid and request.efid not in port.firm.efids:
        raise unknown_efid(request.efid, port.firm.name)
    if request.unit and request.unit not in UNITS:
        raise invalid(f"The units are {UNITS[0]} to {UNITS[-1]}.")
    groups = request.custom_groups
    if len(groups) > MAX_CUSTOM_GROUPS or not all(0 < one <= MAX_CUSTOM_GROUP for one in groups):
        raise invalid(
            f"Name at most {MAX_CUSTOM_GROUPS} custom groups, each 1 to {MAX_CUSTOM_GROUP:,}."
        )
    scope = Lockout(
        reason=LOCKED_OUT,
        firm=port.firm.name,
        port="" if is_purge(port, request) else port.id,
        efid=request.efid,
        unit=request.unit,
    )
    if request.symbol:
        instrument = find_instrument(state.listings, request.symbol)
        if (
            request.product
            and find_market(state.listings, request.product) is not instrument.market
        ):
            raise invalid(f"{instrument.symbol} is not in that product. Give one or the other.")
        check_takes_cancels(state, instrument, phase_of(instrument))
        scope.symbol = instrument.symbol
        scope.product = instrument.market.root
    elif request.product:
        market = find_market(state.listings, request.product)
        outrights = state.listings.outrights(market)
        if outrights:
            check_takes_cancels(state, outrights[-1], market_phase(state, market))
        scope.product = market.root
    return scope
