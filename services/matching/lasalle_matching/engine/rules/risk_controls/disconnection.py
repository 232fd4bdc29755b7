"""Rule 513A(m), Disconnection Risk Controls: losing a port, a matching engine or drop copies."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.changes.lockouts import apply_lockout
from lasalle_matching.engine.model.constants import DROP_DISCONNECTED
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.market import takes_cancels
from lasalle_matching.engine.model.open_orders import open_orders_of
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.engine.rules.refusals import because, refuse
from lasalle_matching.engine.rules.risk_controls.lockouts import reason_for
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import Lockout

PORT_LOST: Final = because("disconnected", "Rule 513A(m)", "Its port's last stream ended.")
ENGINE_LOST: Final = because(
    "engine_disconnected", "Rule 513A(m)", "Its port lost the matching engine."
)


def canceled_on_disconnect(state: State, port: Port) -> list[Order]:
    """Returns the orders that a port has chosen to lose with its last stream (Rule 513A(m)(ii))."""
    choice = port.settings.cancel_on_disconnect
    return _chosen(state, port, choice == risk.CANCEL_ON_DISCONNECT_ALL) if choice else []


def end_session(state: State, port: Port) -> None:
    """Cancels those orders, when the gateway says that a session's connection has ended."""
    if not port.is_session:
        raise refuse("forbidden", "", "Only the gateway ends a session.")
    order_lifecycle.cancel_all(state, canceled_on_disconnect(state, port), PORT_LOST)


def cancel_on_engine_disconnect(state: State, for_long: bool) -> None:
    """Cancels what each port has chosen, or after a long loss everything (Rule 513A(m)(iii))."""
    watching = state.participants.watching_engine
    for port in [watching[port_id] for port_id in sorted(watching)]:
        choice = port.settings.cancel_on_engine_disconnect
        everything = for_long or choice == risk.CANCEL_ON_ENGINE_DISCONNECT_ALL
        if everything or choice == risk.CANCEL_ON_ENGINE_DISCONNECT_DAY:
            _cancel(state, port, everything, ENGINE_LOST)


def lacks_drop_copies(port: Port) -> bool:
    """Whether a port is locked out because its drop ports are gone."""
    return _drop_lockout(port, False) in port.firm.lockouts


def lose_drop_copies(state: State, port: Port) -> None:
    """Refuses a port's new orders from now on, and cancels those it chose (Rule 513A(m)(iv))."""
    lockout = _drop_lockout(port, False)
    apply_lockout(state, lockout)
    choice = port.settings.cancel_on_drop_disconnect
    if choice:
        _cancel(state, port, choice == risk.CANCEL_ON_DISCONNECT_ALL, reason_for(lockout))


def regain_drop_copies(state: State, port: Port) -> None:
    """Takes a port's new orders again, if they were refused for want of drop copies."""
    if lacks_drop_copies(port):
        apply_lockout(state, _drop_lockout(port, True))


def _drop_lockout(port: Port, lifted: bool) -> Lockout:
    return Lockout(reason=DROP_DISCONNECTED, firm=port.firm.name, port=port.id, lifted=lifted)


def _cancel(state: State, port: Port, everything: bool, reason: Rejection) -> None:
    order_lifecycle.cancel_all(state, _chosen(state, port, everything), reason)


def _chosen(state: State, port: Port, everything: bool) -> list[Order]:
    """Returns a port's Day orders, or all of them, except those in a suspended product."""
    groups = [group for group in state.orders.groups([port]) if everything or group.day]
    return open_orders_of([one for one in groups if takes_cancels(phase_of(one.instrument))])
