"""Rule 513A(h), Order Rate Limits: how many messages a port may send in a second."""

from __future__ import annotations

from lasalle_matching.engine.changes.limit_use import set_order_rate_window
from lasalle_matching.engine.model.constants import UNLIMITED
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import Refused, refuse
from lasalle_rulebook.times import SECOND


def count_messages(state: State, port: Port, messages: int) -> bool:
    """Counts messages, and says whether the port had reached its limit before them.

    A second starts at its first message.
    """
    if port.order_rate == UNLIMITED:
        return False
    if state.time >= port.window_start + SECOND:
        set_order_rate_window(port, state.time, 0)
    reached = port.window_count >= port.order_rate
    set_order_rate_window(port, port.window_start, port.window_count + messages)
    return reached


def check_order_rate(state: State, port: Port, messages: int) -> None:
    """Counts messages, and refuses them if the port had reached its limit before them."""
    if count_messages(state, port, messages):
        raise refuse_as_too_fast(port)


def refuse_as_too_fast(port: Port) -> Refused:
    """Returns the refusal of a message that came after the port had reached its limit."""
    message = f"{port.id} may send {port.order_rate} messages in a second of exchange time."
    return refuse("order_rate", "Rule 513A(h)", message)
