"""An order, and a trade between two.

What there can be millions of is marked acyclic, which hides it from the cycle collector. Its passes
would otherwise stall order entry. `State.__del__` breaks the cycles that orders are in.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

from lasalle_matching.engine.codes import SAME_EFID, SAME_GROUP
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import Rejection

if TYPE_CHECKING:
    from lasalle_matching.engine.book import Level
    from lasalle_matching.engine.firms import Controls, Efid, Exposure, Port
    from lasalle_matching.engine.market import Instrument


class Terms:
    """An order's rarer fields. They never change, so orders with the same ones share them."""

    def __init__(self, port: Port, efid: Efid, encoded: bytes) -> None:
        options = api.OrderOptions.FromString(encoded)
        self.port = port
        self.efid = efid
        self.encoded = encoded
        self.options = options
        self.is_stop = options.HasField("stop_price")
        self.stop_price = options.stop_price
        self.until = options.until
        self.minimum_quantity = options.minimum_quantity
        self.plain = not (self.is_stop or self.until or self.minimum_quantity)
        self.prevention_mode: int = options.prevention.mode
        self.prevention_level: int = options.prevention.level
        self.prevention_group = options.prevention.group
        self.account = options.attribution.account
        self.attribution = api.Attribution()
        self.attribution.CopyFrom(options.attribution)
        self.attribution.efid = efid.name

    def prevents(self, resting: Terms) -> bool:
        """Whether Rule 406B stops an incoming order on these terms from meeting the other."""
        if self.prevention_mode == 0 or resting.prevention_mode == 0:
            return False
        if self.prevention_level == SAME_EFID:
            return self.efid is resting.efid
        if self.prevention_level == SAME_GROUP and (
            self.prevention_group != resting.prevention_group
        ):
            return False
        return self.efid.firm is resting.efid.firm


@mypyc_attr(acyclic=True)
class Fill:
    def __init__(self, trade_id: int, quantity: int, price: int) -> None:
        self.trade_id = trade_id
        self.quantity = quantity
        self.price = price


@mypyc_attr(acyclic=True)
class Order:
    def __init__(
        self,
        client_id: str,
        terms: Terms,
        controls: Controls,
        instrument: Instrument,
        buy: bool,
        quantity: int,
        price: int,
        time_in_force: api.TimeInForce.ValueType,
    ) -> None:
        self.id = 0
        self.client_id = client_id
        self.terms = terms
        self.controls = controls
        self.instrument = instrument
        self.time_in_force = time_in_force
        self.quantity = quantity
        self.leaves = quantity
        self.filled = 0
        self.limit = price
        # Its price in the book, which differs while a spread has an adjusted limit price.
        self.price = price
        self.priority = 0
        self.named_on = 0
        self.ended_on = 0
        # Its owner's position in the product, if that has a limit.
        self.holding: Exposure | None = None
        self.fills: list[Fill] | None = None
        self.former_ids: list[str] | None = None
        self.cancel_reason: Rejection | None = None
        # Its place in the queue at its price.
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None
        self.buy = buy
        self.market = False
        self.quote = False
        self.waiting = terms.is_stop
        self.ends_with_segment = False

    def status(self) -> api.OrderStatus.ValueType:
        if self.leaves:
            return api.ORDER_STATUS_OPEN
        if self.filled == self.quantity:
            return api.ORDER_STATUS_FILLED
        return api.ORDER_STATUS_CANCELED


@mypyc_attr(acyclic=True)
class Trade:
    """A spread that traded with its legs has no party on the other side of its net price."""

    def __init__(
        self,
        instrument: Instrument,
        quantity: int,
        price: int,
        condition: api.TradeCondition.ValueType,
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
        self.clearing_price: int | None = None
        self.busted = False
