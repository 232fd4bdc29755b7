"""Rule 513A(l), the kill switch: cancels all of an EFID's orders, and may block new ones."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.changes.lockouts import apply_lockout
from lasalle_matching.engine.model.constants import KILLED
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import because
from lasalle_matching.engine.rules.risk_controls.lockouts import covered_orders
from lasalle_proto.v1.journal_pb2 import KillSwitch, Lockout

BY_KILL_SWITCH: Final = because(KILLED, "Rule 513A(l)", "The kill switch canceled it.")


def apply(state: State, switch: KillSwitch) -> None:
    """Cancels an EFID's open orders and blocks it if asked, or lifts the block for a reset."""
    firm = state.participants.efids[switch.efid].firm
    lockout = Lockout(
        reason=KILLED, firm=firm.name, efid=switch.efid, set_by=switch.set_by, lifted=switch.reset
    )
    if switch.block or switch.reset:
        apply_lockout(state, lockout)
    if not switch.reset:
        order_lifecycle.cancel_all(state, covered_orders(state, lockout), BY_KILL_SWITCH)
