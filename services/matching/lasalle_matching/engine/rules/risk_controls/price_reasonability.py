"""Rule 513A(d) and (e), the Price Reasonability Checks of limit orders and of market orders."""

from __future__ import annotations

from lasalle_matching.engine.model.constants import UNLIMITED, WHOLE
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.rules.refusals import because, percent, refuse
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_rulebook.prices import format_price


def check_limit_price(order: Order, price: int) -> None:
    """Refuses a limit price that is too far through the best opposite price.

    It is for trading hours only, and spares spreads and TAS.
    """
    instrument = order.instrument
    best = instrument.side(not order.buy).best
    if best is None or instrument.is_spread or instrument.market.tas:
        return
    through = price - best.price if order.buy else best.price - price
    allowed = order.controls.price_check
    if through > 0 and through * WHOLE >= best.price * allowed:
        raise refuse(
            "price_check",
            "Rule 513A(d)",
            f"{format_price(price)} is {percent(allowed)} or more through the best "
            f"{'offer' if order.buy else 'bid'} of {format_price(best.price)}. "
            "Send a closer price.",
        )


def market_order_reach(order: Order) -> int:
    """Returns the worst price that Rule 513A(e) and the price limits allow a market order."""
    instrument = order.instrument
    own = instrument.side(order.buy).best
    opposite = instrument.side(not order.buy)
    first = opposite.best
    reach = -UNLIMITED if order.buy else UNLIMITED
    if own is None or first is None:
        return reach
    for level in reversed(opposite.levels):
        price = level.price
        if (
            abs(price - first.price) * WHOLE > first.price * order.controls.market_check
            or not instrument.within_threshold_width(min(price, own.price), max(price, own.price))
            or instrument.is_outside_limits(order.buy, price)
        ):
            break
        reach = price
    return reach


def beyond_reach(order: Order) -> Rejection:
    """Returns the reason for canceling a market order that stopped short of the other orders."""
    return because(
        "market_check",
        "Rule 513A(e)",
        "A market order trades only inside Threshold Width and the price limits, and within "
        f"{percent(order.controls.market_check)} of its first price. Send a limit order.",
    )
