"""Requests that wait: a report for its other side, or a cross for its five seconds."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import inputs
from lasalle_matching.engine.codes import ID_STEP
from lasalle_matching.engine.firms import Port
from lasalle_matching.engine.refusal import refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1.journal_pb2 import Pending

MAX_PENDING: Final = 1000


def check_room(state: State, port: Port) -> None:
    if len([one for one in state.pending.values() if one.port == port.id]) >= MAX_PENDING:
        raise refuse("too_many", "", f"A port may have {MAX_PENDING} reports or crosses waiting.")


def begin(state: State, port: Port, request: Pending) -> int:
    check_room(state, port)
    request.reference = state.last_reference + ID_STEP
    request.port = port.id
    _record(state, request)
    return request.reference


def end(state: State, request: Pending) -> None:
    _record(state, Pending(reference=request.reference, ended=True))


def _record(state: State, change: Pending) -> None:
    state.step.record.pending.append(change)
    inputs.apply_pending(state, change)
