"""What PITCH's messages say of one contract: its orders, its status and its price limits."""

import struct
from collections.abc import Collection
from dataclasses import dataclass

BID, OFFER = b"B", b"S"
CLOSED, QUEUING, TRADING, HALTED = b"S", b"Q", b"T", b"H"

DEFINITION, TRADING_STATUS, PRICE_LIMITS, UNIT_CLEAR = 0xBB, 0x31, 0xBE, 0x97
ADD_LONG, ADD_SHORT, EXECUTED, REDUCE_LONG, REDUCE_SHORT = 0x21, 0x22, 0x23, 0x25, 0x26
MODIFY_LONG, MODIFY_SHORT, DELETE = 0x27, 0x28, 0x29
# A short message has prices in units of 0.01, and all others in units of 0.0001.
SHORT_PRICE = 100


@dataclass
class Shown:
    side: bytes
    quantity: int
    price: int


class Book:
    def __init__(self, product: str, maturity_date: int) -> None:
        self._name = product.encode(), maturity_date
        self.clear()

    def clear(self) -> None:
        self.status = CLOSED
        self._symbol = b""
        self._limits: range | None = None
        self._orders: dict[int, Shown] = {}

    def best(self, side: bytes, without: Collection[int]) -> int | None:
        """Returns the best price on a side, leaving out the orders with those ids."""
        others = (order for id, order in self._orders.items() if id not in without)
        prices = [order.price for order in others if order.side == side]
        return (max if side == BID else min)(prices, default=None)

    def is_within_limits(self, price: int) -> bool:
        return self._limits is None or price in self._limits

    def apply(self, message: bytes) -> None:
        """The offsets are the specification's. A message of any other type is skipped."""
        kind = message[1]
        if kind == DEFINITION:
            symbol, report_symbol, expiry, legs = struct.unpack_from("<6s4x6sxI11xB", message, 6)
            # That of a weekly contract is like VX01.
            if not legs and (report_symbol.rstrip(b" 0123456789"), expiry) == self._name:
                self._symbol = symbol
        elif kind == TRADING_STATUS and message[6:12] == self._symbol:
            self.status = message[14:15]
        elif kind == PRICE_LIMITS and message[6:12] == self._symbol:
            upper, lower = struct.unpack_from("<qq", message, 12)
            self._limits = range(lower, upper + 1)
        elif kind == UNIT_CLEAR:
            self._orders.clear()
        elif kind in (ADD_LONG, ADD_SHORT):
            layout, scale = ("<QcI6sq", 1) if kind == ADD_LONG else ("<QcH6sh", SHORT_PRICE)
            id, side, quantity, symbol, price = struct.unpack_from(layout, message, 6)
            if symbol == self._symbol:
                self._orders[id] = Shown(side, quantity, price * scale)
        elif kind in (EXECUTED, REDUCE_LONG, REDUCE_SHORT, MODIFY_LONG, MODIFY_SHORT, DELETE):
            self._change(kind, message)

    def _change(self, kind: int, message: bytes) -> None:
        (id,) = struct.unpack_from("<Q", message, 6)
        if (order := self._orders.get(id)) is None:
            return
        if kind in (MODIFY_LONG, MODIFY_SHORT):
            layout, scale = ("<Iq", 1) if kind == MODIFY_LONG else ("<Hh", SHORT_PRICE)
            order.quantity, price = struct.unpack_from(layout, message, 14)
            order.price = price * scale
        elif kind != DELETE:
            layout = "<H" if kind == REDUCE_SHORT else "<I"
            order.quantity -= struct.unpack_from(layout, message, 14)[0]
        if kind == DELETE or not order.quantity:
            del self._orders[id]
