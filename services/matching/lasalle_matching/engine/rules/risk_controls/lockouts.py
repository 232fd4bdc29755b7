"""Rule 513A(g), (l) and (m), lockouts: which orders one bars, and how a firm lifts it."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes.lockouts import apply_lockout
from lasalle_matching.engine.model.constants import (
    DROP_DISCONNECTED,
    EXECUTION_RATE,
    KILLED,
    LOCKED_OUT,
)
from lasalle_matching.engine.model.firms import Efid, Port, Terms
from lasalle_matching.engine.model.open_orders import OrderGroup, open_orders_of
from lasalle_matching.engine.model.order_book import Instrument, Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import find_market
from lasalle_matching.engine.rules.refusals import Refused, because, invalid, unknown_efid
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import Lockout
from lasalle_proto.v1.matching_pb2 import Unlock

LOCKOUTS: Final = {
    KILLED: ("Rule 513A(l)", "The kill switch blocks orders until it is reset or the day ends."),
    LOCKED_OUT: ("Rule 513A(l)", "A mass cancel locked these orders out. Send an unlock."),
    EXECUTION_RATE: ("Rule 513A(g)", "The execution rate was exceeded. Send an unlock."),
    DROP_DISCONNECTED: ("Rule 513A(m)", "All of the port's drop ports are gone. Connect one."),
}


def check_lockouts(terms: Terms, instrument: Instrument, off_book: bool) -> None:
    """Refuses an order that a lockout covers. Only a kill switch bars a trade off the book."""
    for lockout in terms.port.firm.lockouts:
        in_group = lockout.custom_group in (0, terms.custom_group)
        covered = in_group and _covers(lockout, terms.efid, terms.port, instrument)
        if covered and (lockout.reason == KILLED or not off_book):
            raise Refused(reason_for(lockout))


def reason_for(lockout: Lockout) -> Rejection:
    """Returns what the owner of an order that this lockout stops is told."""
    rule, message = LOCKOUTS[lockout.reason]
    rejection = because(lockout.reason, rule, message)
    if lockout.reason == LOCKED_OUT:
        rejection.product = lockout.product
    return rejection


def covered_groups(state: State, scope: Lockout) -> list[OrderGroup]:
    """Returns the groups of open orders within a lockout's scope."""
    participants = state.participants
    ports = [participants.ports[scope.port]] if scope.port else participants.firms[scope.firm].ports
    return [
        group
        for group in state.orders.groups(ports)
        if _covers(scope, group.efid, group.port, group.instrument)
    ]


def covered_orders(state: State, scope: Lockout) -> list[Order]:
    """Returns the open orders within a lockout's scope, oldest first."""
    return open_orders_of(covered_groups(state, scope))


def unlock(state: State, port: Port, request: Unlock) -> None:
    """Lifts the lockouts that a request names: a firm's in a product or in all, or an EFID's.

    A kill switch stays, and so does the lockout of a port whose drop ports are gone.
    """
    # A session's reset goes to every shard of its unit, and only one has the product.
    is_elsewhere = port.is_session and request.product not in state.listings.markets
    is_here = request.product != "" and not is_elsewhere
    root = find_market(state.listings, request.product).root if is_here else ""
    if request.efid and request.efid not in port.firm.efids:
        raise unknown_efid(request.efid, port.firm.name)
    if not request.efid and (request.custom_group or request.whole_efid or request.unit):
        raise invalid("A custom group, a unit and whole_efid each need an EFID.")
    if request.efid and not (request.product or request.custom_group or request.whole_efid):
        raise invalid("With an EFID, name a product, a custom group or whole_efid.")
    for lockout in list(port.firm.lockouts):
        if lockout.reason in (LOCKED_OUT, EXECUTION_RATE) and _lifts(request, root, lockout):
            lifted = Lockout(lifted=True)
            lifted.MergeFrom(lockout)
            if lockout.reason == EXECUTION_RATE:
                lifted.after_trade_id = state.last_trade_id
            apply_lockout(state, lifted)


def _lifts(request: Unlock, root: str, lockout: Lockout) -> bool:
    """Whether an unlock, whose product is `root`, is for a lockout."""
    if not request.efid:
        return root in ("", lockout.product)
    is_elsewhere = request.unit != 0 and lockout.unit not in (0, request.unit)
    if lockout.efid != request.efid or is_elsewhere:
        return False
    if lockout.custom_group:
        return lockout.custom_group == request.custom_group
    return lockout.product == root if lockout.product else request.whole_efid


def _covers(lockout: Lockout, efid: Efid, port: Port, instrument: Instrument) -> bool:
    """Whether an order is within a lockout's scope, in which an empty field covers all."""
    return (
        lockout.efid in ("", efid.name)
        and lockout.port in ("", port.id)
        and lockout.product in ("", instrument.market.root)
        and lockout.symbol in ("", instrument.symbol)
        and lockout.unit in (0, instrument.market.unit)
    )
