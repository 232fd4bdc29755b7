"""Rule 513A(c), Net Long and Net Short Limits."""

from __future__ import annotations

from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.risk_limits import Controls
from lasalle_matching.engine.rules.refusals import Refused, refuse


def check_net_limits(controls: Controls, market: Market, long: int, short: int) -> None:
    """Refuses buying `long` contracts and selling `short` if either limit has no room for them."""
    if long and long * market.weight > controls.exposure.long_room():
        raise _no_room(controls, market, True)
    if short and short * market.weight > controls.exposure.short_room():
        raise _no_room(controls, market, False)


def check_modified_order(order: Order, leaves: int) -> None:
    """Refuses a change after which an order is past a net limit, even if the change adds nothing.

    Rule 513A(c)(vi) holds any modified order to the limits as they are now.
    """
    market = order.instrument.market
    exposure = order.controls.exposure
    added = (leaves - order.leaves) * market.weight
    if order.long_per_unit() and added * order.long_per_unit() > exposure.long_room():
        raise _no_room(order.controls, market, True)
    if order.short_per_unit() and added * order.short_per_unit() > exposure.short_room():
        raise _no_room(order.controls, market, False)


def _no_room(controls: Controls, market: Market, long: bool) -> Refused:
    """Returns the refusal for the net long or net short limit, which says what room is left."""
    room = controls.exposure.long_room() if long else controls.exposure.short_room()
    return refuse(
        "net_limit",
        "Rule 513A(c)",
        f"The net {'long' if long else 'short'} limit of {controls.efid_name} has room for "
        f"{max(room // market.weight, 0)} more {controls.product}, counting its resting orders "
        "and today's fills.",
    )
