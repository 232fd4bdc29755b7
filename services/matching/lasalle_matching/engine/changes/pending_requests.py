"""Begins and ends requests that wait: a report for its other side, or a cross for its time."""

from __future__ import annotations

import heapq

from lasalle_matching.engine.model.constants import ID_STEP
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1.journal_pb2 import Pending


def begin(state: State, port: Port, request: Pending) -> int:
    """Holds a port's request until it is due, and returns its new reference."""
    request.reference = state.last_reference + ID_STEP
    request.port = port.id
    apply(state, request)
    return request.reference


def end(state: State, request: Pending) -> None:
    apply(state, Pending(reference=request.reference, ended=True))


def apply(state: State, change: Pending) -> None:
    """Holds a request that has its reference, or drops it if it is marked as ended."""
    state.unrecorded.record.pending.append(change)
    if change.ended:
        ended = state.pending_requests.pop(change.reference)
        state.participants.port(ended.port).pending_count -= 1
        state.next_pending()  # Drops ended ones from the heap, also in recovery.
    else:
        state.participants.port(change.port).pending_count += 1
        heapq.heappush(state.pending_dues, (change.due, change.reference))
        state.pending_requests[change.reference] = change
        state.last_reference = max(state.last_reference, change.reference)
        state.set_timer(change.due)
