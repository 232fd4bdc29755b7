"""The fields of an order that its replies repeat, and that like orders share."""

from functools import cached_property, lru_cache
from typing import Any

from lasalle_gateway.boe.codec import MESSAGES
from lasalle_gateway.layouts import Writer

NEW_ORDER = MESSAGES["NewOrder"]
# What differs from one order to the next, in the order of the layout.
OWN_FIELDS = ("ClOrdId", "Side", "OrderQty", "Price")
_NOT_ECHOED = {"StartOfMessage", "MessageLength", "MessageType", "Reserved", "SequenceNumber"}
_ACKNOWLEDGEMENT = MESSAGES["OrderAcknowledgement"]


class Echo:
    """`message` is a NewOrder with its port's defaults and unit, and without its own fields."""

    def __init__(self, message: bytes) -> None:
        self.message = message
        left_out = _NOT_ECHOED.union(OWN_FIELDS)
        decoded = NEW_ORDER.decode(message)
        self.fields = {name: value for name, value in decoded.items() if name not in left_out}
        self.efid: bytes = self.fields["ClearingFirm"].encode()
        self.symbol: bytes = self.fields["Symbol"].encode()
        self.maturity: int = self.fields["MaturityDate"]
        self.is_customer: bool = self.fields["Capacity"] == "C"

    @cached_property
    def acknowledge(self) -> Writer:
        return _ACKNOWLEDGEMENT.writer(
            "SequenceNumber",
            "TransactionTime",
            "ClOrdId",
            "OrderId",
            "Side",
            "Price",
            "OrderQty",
            "LeavesQty",
            "CumQty",
            "BaseLiquidityIndicator",
            "SubLiquidityIndicator",
            "RequestReceivedTime",
            **_ACKNOWLEDGEMENT.known(self.fields),
        )

    def changed(self, **changes: Any) -> "Echo":
        if all(self.fields[name] == value for name, value in changes.items()):
            return self
        return echo_of(**self.fields | changes)


@lru_cache(maxsize=4096)
def echo_of(**fields: Any) -> Echo:
    return Echo(NEW_ORDER.encode(**fields))
