"""A trade between two parties."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from lasalle_matching.engine.model.constants import BLOCK, NO_SIDE
from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.order_book import Instrument
from lasalle_proto.v1.matching_pb2 import Side, TradeCondition


@mypyc_attr(acyclic=True)
class Trade:
    """One trade in one instrument. Those that were made together share a match id.

    A spread that traded with its legs has no party on the other side of its net price.
    """

    def __init__(
        self,
        instrument: Instrument,
        quantity: int,
        price: int,
        condition: TradeCondition.ValueType,
        buyer: Terms | None,
        buy_order_id: int,
        seller: Terms | None,
        sell_order_id: int,
    ) -> None:
        self.id = 0
        self.match_id = 0
        self.time = 0
        self.instrument = instrument
        self.quantity = quantity
        self.price = price
        self.condition = condition
        self.buyer = buyer
        self.buy_order_id = buy_order_id
        self.seller = seller
        self.sell_order_id = sell_order_id
        # Only the record of its execution has this.
        self.aggressor: Side.ValueType = NO_SIDE
        self.clearing_price: int | None = None
        self.busted = False

    def is_in_book(self) -> bool:
        """Whether it came from orders, as a Block Trade or an ECRP does not."""
        return self.condition < BLOCK
