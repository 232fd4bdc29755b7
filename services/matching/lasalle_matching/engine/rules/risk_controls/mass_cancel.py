"""Rule 513A(l), mass cancels and purges: a port's orders, or its whole firm's, in one command."""

from __future__ import annotations

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.changes.lockouts import apply_lockout
from lasalle_matching.engine.model.constants import LOCKED_OUT
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.market import takes_cancels
from lasalle_matching.engine.model.open_orders import open_orders_of
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import find_instrument, find_market
from lasalle_matching.engine.rules.phases import market_phase, phase_of
from lasalle_matching.engine.rules.port_kinds import is_purge
from lasalle_matching.engine.rules.refusals import invalid
from lasalle_matching.engine.rules.risk_controls.lockouts import covered_groups
from lasalle_matching.engine.rules.submission_time_frames import check_takes_cancels
from lasalle_proto.v1.journal_pb2 import Lockout
from lasalle_proto.v1.matching_pb2 import MassCancel


def apply(state: State, port: Port, request: MassCancel) -> int:
    """Cancels the orders that a request covers, locks them out if it asks, and returns how many.

    Orders in a suspended product stay, and a request that names one is refused.
    """
    scope = Lockout(
        reason=LOCKED_OUT, firm=port.firm.name, port="" if is_purge(port, request) else port.id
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
    covered = covered_groups(state, scope)
    orders = open_orders_of([one for one in covered if takes_cancels(phase_of(one.instrument))])
    order_lifecycle.cancel_all(state, orders, None)
    if request.lockout:
        apply_lockout(state, scope)
    return len(orders)
