"""Rule 513A(g), the execution rate: an EFID that trades too fast is canceled and locked out."""

from __future__ import annotations

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.changes.lockouts import apply_lockout
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.risk_controls.lockouts import (
    EXECUTION_RATE,
    covered_orders,
    reason_for,
)
from lasalle_proto.v1.journal_pb2 import Lockout


def enforce_execution_rates(state: State) -> None:
    """Locks out each EFID that has just passed its rate in a product, and cancels its orders."""
    over_rate = state.knock_on.over_rate
    while over_rate:
        controls = over_rate.pop(0)
        firm = state.participants.efids[controls.efid].firm
        lockout = Lockout(
            reason=EXECUTION_RATE, firm=firm.name, efid=controls.efid, product=controls.product
        )
        if lockout not in firm.lockouts:
            apply_lockout(state, lockout)
            order_lifecycle.cancel_all(state, covered_orders(state, lockout), reason_for(lockout))
