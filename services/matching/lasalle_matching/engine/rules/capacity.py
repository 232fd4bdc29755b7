"""LaSalle's own bounds on what one firm or port may hold. No rule of CFE's sets them."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.rules.refusals import refuse

MAX_OPEN_ORDERS: Final = 2_000_000
MAX_PENDING_REQUESTS: Final = 1000


def check_open_orders(port: Port) -> None:
    """Refuses a new order from a firm that has as many open as it may."""
    if port.firm.open_count >= MAX_OPEN_ORDERS:
        raise refuse("too_many", "", f"A firm may have {MAX_OPEN_ORDERS} open orders in a shard.")


def check_pending_requests(port: Port) -> None:
    """Refuses a report or a cross from a port that has as many waiting as it may."""
    if port.pending_count >= MAX_PENDING_REQUESTS:
        message = f"A port may have {MAX_PENDING_REQUESTS} reports or crosses waiting."
        raise refuse("too_many", "", message)
