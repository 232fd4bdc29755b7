"""Rule 513A(g), Execution Rate Limits: an EFID that trades too fast is canceled and locked out."""

from __future__ import annotations

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.changes.lockouts import apply_lockout
from lasalle_matching.engine.model.constants import EXECUTION_RATE
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.risk_controls.lockouts import covered_orders, reason_for
from lasalle_proto.v1.journal_pb2 import Lockout


def enforce_execution_rates(state: State) -> None:
    """Locks out each EFID that has just passed its rate in a product, and cancels its orders."""
    over_rate = state.knock_on.over_rate
    while over_rate:
        controls = over_rate.pop(0)
        firm = state.participants.efids[controls.efid_name].firm
        lockout = Lockout(
            reason=EXECUTION_RATE, firm=firm.name, efid=controls.efid_name, product=controls.product
        )
        if lockout not in firm.lockouts:
            apply_lockout(state, lockout)
            order_lifecycle.cancel_all(state, covered_orders(state, lockout), reason_for(lockout))
