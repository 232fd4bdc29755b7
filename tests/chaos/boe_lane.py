"""A firm's BOE session, which logs in again whenever it is lost, and checks what it is sent."""

import asyncio
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from lasalle_runtime.event_loop import race
from tests.support import boe_client as boe

CHICAGO = ZoneInfo("America/Chicago")
# The gateway restarts at 16:05, and its numbers begin again.
RESTART_TO_MIDNIGHT = timedelta(hours=7, minutes=55)
SILENCE_SECONDS = 5
RETRY_SECONDS = 0.2


def numbering_day(message):
    """Returns the weekday in whose numbering a sequenced message is."""
    moment = datetime.fromtimestamp(message.TransactionTime // 10**9, UTC).astimezone(CHICAGO)
    day = (moment + RESTART_TO_MIDNIGHT).date()
    return day + timedelta(days=7 - day.weekday() if day.weekday() > 4 else 0)


class BoeLane:
    """`today` gives the Business Day, or None while the clock passes through a night."""

    def __init__(self, session, symbol, told, chance, today):
        self._session, self._symbol = session, symbol
        self._told, self._chance, self._today = told, chance, today
        # By day and number, the bytes of each sequenced message. Then what each was about.
        self._stored, self._subjects = {}, set()
        self._day, self._last = None, 0
        # By name: each order with no answer yet, the day on which it was sent, and its future.
        self._open = {}
        self._order_ids = {}
        self._writer, self._sent = None, 0

    async def order(self, name, buys, quantity, price):
        """Returns whether it was accepted, or None if a restart has left that unknown."""
        message = boe.new_order(name, boe.BUY if buys else boe.SELL, quantity, self._symbol, price)
        answer = asyncio.get_running_loop().create_future()
        self._open[name] = (message, self._today(), answer)
        self._send(message)
        return await answer

    def cancel(self, name):
        self._send(boe.cancel_order(name))

    async def run(self):
        """Stays logged in until it is cancelled."""
        while True:
            with suppress(OSError, asyncio.IncompleteReadError):
                async with asyncio.timeout(SILENCE_SECONDS):
                    where = self._session.host, self._session.port
                    reader, writer = await asyncio.open_connection(*where)
                try:
                    await race(self._converse(reader, writer), self._beat(writer))
                finally:
                    self._writer = None
                    writer.close()
            await asyncio.sleep(RETRY_SECONDS)

    async def _beat(self, writer):
        while not writer.is_closing():
            await asyncio.sleep(1)
            writer.write(boe.heartbeat())

    async def _converse(self, reader, writer):
        """Asks for what it has missed, or as often for the whole day again."""
        today = self._today()
        known = self._last if today and self._day == today else 0
        after = self._chance.choice([0, known])
        writer.write(boe.login_request(self._session, after))
        response = await _read(reader)
        is_same_day = today == self._today()
        # "B" while its last connection is still being ended, and "D" at a weekend.
        if response.LoginResponseStatus in "BD" or not is_same_day:
            return
        if response.LoginResponseStatus != "A" or response.groups[0]["UnitSequence"] < known:
            return self._complain(f"after message {known}, a login got {response}")
        while (message := await _read(reader)).name != "LogoutResponse":
            if message.sequence:
                if message.sequence != after + 1:
                    self._complain(f"after message {after} came {message}")
                after = message.sequence
                self._take(message)
            elif message.name == "ReplayComplete":
                self._writer, self._sent = writer, response.ClientSequence
                self._send_again(response.groups[0]["UnitSequence"])
            elif message.name == "OrderRejected":
                self._told.refused.add(message.ClOrdId)
                self._answer(message.ClOrdId, False)

    def _send_again(self, highest):
        """An order that the replay did not acknowledge is unknown to the exchange.

        That holds only within one day's numbering, so older orders are given up.
        """
        for name, (message, day, _) in list(self._open.items()):
            if day and day == self._today() and (day == self._day or not highest):
                self._send(message)
            else:
                self._answer(name, None)

    def _send(self, message):
        if self._writer and not self._writer.is_closing():
            self._sent += 1
            self._writer.write(boe.numbered(message, self._sent))

    def _take(self, message):
        key = numbering_day(message), message.sequence
        if key in self._stored:
            if self._stored[key] != message.raw:
                self._complain(f"{boe.decode(self._stored[key])} came again as {message}")
            return
        self._stored[key] = message.raw
        self._day, self._last = key
        name, told = message.ClOrdId, self._told
        subject = message.name, name, getattr(message, "ExecId", 0)
        if subject in self._subjects:
            self._complain(f"{message} repeats a message of another number")
        self._subjects.add(subject)
        if message.name == "OrderAcknowledgement":
            told.orders[name] = self._order_ids[name] = message.OrderId
            self._answer(name, True)
        elif name not in self._order_ids:
            self._complain(f"{message} came before its order's acknowledgement")
        elif message.name == "OrderExecution":
            told.fills.add((self._order_ids[name], message.ExecId, message.LastShares))
        elif message.name == "OrderCancelled":
            told.cancels.add(self._order_ids[name])

    def _answer(self, name, answer):
        if name in self._open and not (future := self._open.pop(name)[2]).done():
            future.set_result(answer)

    def _complain(self, text):
        self._told.complaints.append(f"{time.strftime('%H:%M:%S')} {self._session.port_id}: {text}")


async def _read(reader):
    async with asyncio.timeout(SILENCE_SECONDS):
        head = await reader.readexactly(4)
        return boe.decode(head + await reader.readexactly(int.from_bytes(head[2:], "little") - 2))
