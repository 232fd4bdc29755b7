"""Rule 513A(m), Disconnection Risk Controls: cancel on disconnect."""

from __future__ import annotations

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model.constants import DAY
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.market import takes_cancels
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.engine.rules.refusals import because
from lasalle_proto.v1.risk_pb2 import CANCEL_ON_DISCONNECT_ALL


def has_orders_to_cancel(state: State, port: Port) -> bool:
    """Whether a port has chosen to cancel on disconnect, and has open orders."""
    return bool(port.settings.cancel_on_disconnect and state.orders.open_on_port(port))


def cancel_on_disconnect(state: State, port: Port) -> None:
    """Cancels a port's Day orders, or all if it has so chosen, except in a suspended product."""
    everything = port.settings.cancel_on_disconnect == CANCEL_ON_DISCONNECT_ALL
    orders = [
        order
        for order in state.orders.open_on_port(port)
        if (everything or order.time_in_force == DAY) and takes_cancels(phase_of(order.instrument))
    ]
    reason = because("disconnected", "Rule 513A(m)", "Its port's last stream ended.")
    order_lifecycle.cancel_all(state, orders, reason)
