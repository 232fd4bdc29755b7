"""One order session of CFE's Binary Order Entry, version 3."""

import asyncio
import itertools
import os
import struct
import time
from dataclasses import dataclass

BUY, SELL = b"1", b"2"
HEARTBEAT_SECONDS = 1
SILENCE_SECONDS = 5
RETRY_SECONDS = 0.2

START = b"\xb0\xe3"
# StartOfMessage, MessageLength, MessageType, MatchingUnit, SequenceNumber.
HEADER = struct.Struct("<2sHHBxI")
LOGIN_REQUEST, CLIENT_HEARTBEAT, CANCEL_ORDER, NEW_ORDER = 1, 3, 1003, 1008
LOGIN_RESPONSE, REPLAY_COMPLETE, LOGOUT_RESPONSE = 501, 502, 503
ORDER_ACKNOWLEDGEMENT, ORDER_REJECTED, ORDER_EXECUTION = 1501, 1502, 1505
ORDER_CANCELLED, CANCEL_REJECTED, TRADE_CANCEL_CORRECT = 1506, 1507, 1512
OPERATOR = b"EXAMPLE"


def setting(name: str) -> str:
    return os.environ[f"LASALLE_BOE_{name}"]


def text(field: bytes) -> str:
    return field.rstrip(b"\0").decode()


@dataclass
class Order:
    side: bytes
    # In units of 0.0001.
    price: int
    # The exchange's, as in PITCH. It is 0 until the order is acknowledged.
    order_id: int = 0
    is_canceling: bool = False


class Session:
    def __init__(self) -> None:
        # Whether it is logged in, and the replay is over.
        self.is_ready = False
        # The open orders, by ClOrdId.
        self.orders: dict[str, Order] = {}
        # Contracts bought less those sold, by ClOrdId and ExecId. So a replay counts none twice.
        self._fills: dict[tuple[str, int], int] = {}
        self._ids = (f"{int(time.time())}-{number}" for number in itertools.count(1))
        self._unit = int(setting("UNIT"))
        self._efid = setting("EFID").encode()
        self._last_sent = self._last_received = 0
        self._writer: asyncio.StreamWriter | None = None

    @property
    def position(self) -> int:
        return sum(self._fills.values())

    def place(self, side: bytes, quantity: int, price: int) -> None:
        """Sends a Day limit order, which names its contract by product and maturity date."""
        id = next(self._ids)
        body = struct.pack(
            "<20scI4s4xqcc4x8sc16s11xIc14xcc18s7x2s",
            *(id.encode(), side, quantity, self._efid, price, b"2", b"0"),
            # Symbol, Capacity, Account, MaturityDate and OpenClose.
            *(setting("PRODUCT").encode(), b"F", b"HOUSE", int(setting("MATURITY_DATE")), b"N"),
            # CtiCode, ManualOrderIndicator, OEOID and CountryCode.
            *(b"2", b"N", OPERATOR, b"US"),
        )
        self.orders[id] = Order(side, price)
        self._send_sequenced(NEW_ORDER, body)

    def cancel(self, id: str) -> None:
        self.orders[id].is_canceling = True
        body = struct.pack("<20s4sc18s", id.encode(), self._efid, b"N", OPERATOR)
        self._send_sequenced(CANCEL_ORDER, body)

    async def run(self) -> None:
        """Stays logged in, through lost connections, the daily restart and the weekend."""
        while True:
            try:
                await self._converse()
            except (OSError, EOFError) as error:
                print(f"BOE: the connection is lost ({type(error).__name__})")
            await asyncio.sleep(RETRY_SECONDS)

    async def _converse(self) -> None:
        reader, self._writer = await asyncio.open_connection(setting("HOST"), setting("PORT"))
        heartbeats = asyncio.create_task(self._send_heartbeats())
        try:
            self._log_in()
            while self._take(*await self._read(reader)):
                pass
        finally:
            self.is_ready = False
            heartbeats.cancel()
            self._writer.close()

    def _log_in(self) -> None:
        # The replay tells of each order that arrived. One that it leaves out never did.
        self.orders = {id: order for id, order in self.orders.items() if order.order_id}
        for order in self.orders.values():
            order.is_canceling = False
        names = ("SESSION_ID", "SESSION_SUB_ID", "PASSWORD")
        login = (setting(f"ORDER_{name}").encode() for name in names)
        body = struct.pack("<4s4s10scBBI", *login, b"F", 1, self._unit, self._last_received)
        self._send(LOGIN_REQUEST, body)

    async def _read(self, reader: asyncio.StreamReader) -> tuple[int, bytes]:
        async with asyncio.timeout(SILENCE_SECONDS):
            header = await reader.readexactly(HEADER.size)
            _, length, kind, _, sequence = HEADER.unpack(header)
            message = header + await reader.readexactly(length + len(START) - HEADER.size)
        self._last_received = sequence or self._last_received
        return kind, message

    def _take(self, kind: int, message: bytes) -> bool:
        """Acts on a message, whose offsets are the specification's. Says if the session goes on."""
        if kind == LOGIN_RESPONSE and message[12:13] == b"A":
            (self._last_sent,) = struct.unpack_from("<I", message, 73)
        elif kind in (LOGIN_RESPONSE, LOGOUT_RESPONSE):
            print(f"BOE: {message[12:13].decode()} {text(message[13:73])}")
            # The daily restart logs out with A, and numbers anew. One who missed that is told Q.
            if message[12:13] in (b"A", b"Q"):
                self._last_received = 0
                self.orders.clear()
            return False
        elif kind == REPLAY_COMPLETE:
            self.is_ready = True
        elif kind >= ORDER_ACKNOWLEDGEMENT:
            self._take_report(kind, text(message[20:40]), message)
        return True

    def _take_report(self, kind: int, id: str, message: bytes) -> None:
        if kind == ORDER_ACKNOWLEDGEMENT:
            order_id, side, price = struct.unpack_from("<Qcq", message, 40)
            self.orders.setdefault(id, Order(side, price)).order_id = order_id
        elif kind == ORDER_EXECUTION:
            exec_id, quantity, leaves, side = struct.unpack_from("<QI8xI2xc", message, 40)
            self._fills[id, exec_id] = quantity if side == BUY else -quantity
            if not leaves:
                self.orders.pop(id, None)
        elif kind == TRADE_CANCEL_CORRECT:
            exec_id, corrected_price = struct.unpack_from("<Q22xq", message, 40)
            if not corrected_price:
                self._fills.pop((id, exec_id), None)
        elif kind in (ORDER_CANCELLED, ORDER_REJECTED):
            self.orders.pop(id, None)
        elif kind == CANCEL_REJECTED and id in self.orders:
            self.orders[id].is_canceling = False
        if kind in (ORDER_REJECTED, CANCEL_REJECTED):
            print(f"BOE: {id} is rejected: {text(message[45:105])}")

    async def _send_heartbeats(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            self._send(CLIENT_HEARTBEAT, b"")

    def _send_sequenced(self, kind: int, body: bytes) -> None:
        self._last_sent += 1
        self._send(kind, body, self._last_sent)

    def _send(self, kind: int, body: bytes, sequence: int = 0) -> None:
        assert self._writer
        length = HEADER.size - len(START) + len(body)
        self._writer.write(HEADER.pack(START, length, kind, 0, sequence) + body)
