"""Rule 513A(b), Maximum Order Size Limits."""

from __future__ import annotations

from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.risk_limits import Controls
from lasalle_matching.engine.rules.refusals import refuse


def check_order_size(instrument: Instrument, controls: Controls, quantity: int) -> None:
    """Refuses an order that is larger than its EFID may send. A spread counts its largest leg."""
    if quantity * instrument.largest_leg > controls.order_size:
        efid = controls.efid_name
        if controls.order_size == 0:
            message = f"{efid} has no order size limit above zero in {controls.product}."
            raise refuse("order_size", "Rule 513A(o)", message + " Its clearing member sets one.")
        message = f"{efid} may send at most {controls.order_size} {controls.product} in one order."
        raise refuse("order_size", "Rule 513A(b)", message)
