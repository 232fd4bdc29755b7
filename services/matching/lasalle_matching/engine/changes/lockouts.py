"""Sets and lifts lockouts, which bar a firm's new orders."""

from __future__ import annotations

from lasalle_matching.engine.changes.limit_use import reload_limits
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1.journal_pb2 import Lockout


def apply_lockout(state: State, lockout: Lockout) -> None:
    """Sets a lockout, or lifts the one of the same scope if this is marked as lifted."""
    state.unrecorded.record.lockouts.append(lockout)
    firm = state.participants.firms[lockout.firm]
    firm.lockouts = [one for one in firm.lockouts if _scope(one) != _scope(lockout)]
    if not lockout.lifted:
        firm.lockouts.append(lockout)
    elif lockout.after_trade_id:
        efid = firm.efids[lockout.efid]
        efid.rate_resets[lockout.product] = lockout.after_trade_id
        reload_limits(state, efid)


def _scope(lockout: Lockout) -> tuple[str, str, str, str, str, int, int, int]:
    """Returns what tells a lockout from the others of its firm."""
    return (
        lockout.reason,
        lockout.efid,
        lockout.port,
        lockout.product,
        lockout.symbol,
        lockout.set_by,
        lockout.unit,
        lockout.custom_group,
    )
