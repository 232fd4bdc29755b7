"""Rule 513A(n), Cancel on Reject: a refused change may cancel the order that it was for."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model.market import takes_cancels
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_proto.v1.common_pb2 import Rejection

# The rules behind these refusals cancel the order whatever its port has chosen.
ALWAYS_CANCEL: Final = ("net_limit", "order_rate", "already_filled")


def apply(state: State, order: Order, rejection: Rejection, chosen: bool) -> None:
    """Cancels a quote whose change was refused, or an order if its owner or the reason says so.

    Like any cancel, it does not reach a suspended product.
    """
    cancels = order.quote or chosen or rejection.reason in ALWAYS_CANCEL
    if cancels and takes_cancels(phase_of(order.instrument)):
        order_lifecycle.cancel(state, order, rejection)
