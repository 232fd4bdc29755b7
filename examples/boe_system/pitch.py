"""Follows one unit's Multicast PITCH: a spin to begin with, and a gap request for what is lost."""

import asyncio
import os
import socket
import struct
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager

from book import Book

ANSWER_SECONDS = 3
RETRY_SECONDS = 0.2
MAX_GAP_REQUEST = 100
# A spin is quicker than the requests for a wider gap.
MAX_GAP = 1000
RECEIVE_BUFFER_BYTES = 1 << 22

# Length, Count, Unit, Sequence.
HEADER = struct.Struct("<HBBI")
LOGIN, LOGIN_RESPONSE, GAP_REQUEST, GAP_RESPONSE, END_OF_SESSION = 0x01, 0x02, 0x03, 0x04, 0x2D
SPIN_IMAGE_AVAILABLE, SPIN_REQUEST, SPIN_RESPONSE, SPIN_FINISHED = 0x80, 0x81, 0x82, 0x83


class OutOfStep(Exception):
    """Only a new spin can bring the book up to date."""


def setting(name: str) -> str:
    return os.environ[f"LASALLE_PITCH_{name}"]


def split(messages: bytes) -> Iterator[bytes]:
    """Each message begins with its length."""
    while messages:
        yield messages[: messages[0]]
        messages = messages[messages[0] :]


class Server:
    """A connection to the Gap Request Proxy or the Spin Server, too brief to need heartbeats."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._unread: Iterator[bytes] = iter(())

    def send(self, kind: int, body: bytes) -> None:
        message = bytes([len(body) + 2, kind]) + body
        self._writer.write(HEADER.pack(HEADER.size + len(message), 1, 0, 0) + message)

    async def read(self) -> bytes:
        while (message := next(self._unread, None)) is None:
            length = HEADER.unpack(await self._reader.readexactly(HEADER.size))[0]
            self._unread = split(await self._reader.readexactly(length - HEADER.size))
        return message

    async def expect(self, kind: int, status_at: int = 0) -> bytes:
        """Returns the next message of a type. If it has a status, that must be A."""
        while (message := await self.read())[1] != kind:
            pass
        if status_at and message[status_at] != ord("A"):
            raise OutOfStep(f"a request is refused with {chr(message[status_at])}")
        return message


@asynccontextmanager
async def logged_in(port: str) -> AsyncIterator[Server]:
    async with asyncio.timeout(ANSWER_SECONDS):
        reader, writer = await asyncio.open_connection(setting("HOST"), port)
        try:
            server = Server(reader, writer)
            login = f"{setting('SESSION_SUB_ID'):4}{setting('USERNAME'):6}{setting('PASSWORD'):10}"
            server.send(LOGIN, login.encode())
            await server.expect(LOGIN_RESPONSE, status_at=2)
            yield server
        finally:
            writer.close()


def join(group: str, take: Callable[[bytes], None]) -> None:
    """Hands each frame of a multicast group to a function."""
    receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
    receiver.bind((group, int(setting("PORT"))))
    membership = socket.inet_aton(group) + socket.inet_aton(setting("INTERFACE"))
    receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    asyncio.get_running_loop().add_reader(receiver, lambda: take(receiver.recv(2048)))


class Feed:
    def __init__(self, unit: int, book: Book) -> None:
        self._unit = unit
        self._book = book
        # The number of the next message that the book needs; 0 while it needs a spin.
        self._needed = 0
        # The number of the next message that the exchange will send.
        self._coming = 0
        self._has_restarted = False
        self._waiting: dict[int, bytes] = {}
        self._news = asyncio.Event()

    @property
    def is_in_step(self) -> bool:
        """Whether the book has every message that is known to have been sent."""
        return self._needed >= max(self._coming, 1) and not self._has_restarted

    async def run(self) -> None:
        join(setting("GROUP"), self._take_live)
        join(setting("GAP_GROUP"), self._keep)
        while True:
            try:
                await self._spin()
                await self._follow()
            except (OSError, EOFError, OutOfStep) as error:
                print(f"PITCH: {str(error) or type(error).__name__}, so it needs a spin")
                self._needed = 0
                await asyncio.sleep(RETRY_SECONDS)

    def _take_live(self, frame: bytes) -> None:
        # A heartbeat has no message, but it has the next number, and so shows a gap too.
        _, count, _, sequence = HEADER.unpack_from(frame)
        if sequence == 1 or 0 < sequence < self._coming:
            self._has_restarted = True
            self._waiting.clear()
        if sequence:
            self._coming = sequence + count
            self._keep(frame)

    def _keep(self, frame: bytes) -> None:
        _, _, unit, sequence = HEADER.unpack_from(frame)
        if sequence and unit == self._unit:
            self._waiting.update(enumerate(split(frame[HEADER.size :]), sequence))
            self._news.set()

    async def _spin(self) -> None:
        self._has_restarted = False
        self._book.clear()
        async with logged_in(setting("SPIN_SERVER_PORT")) as server:
            server.send(SPIN_REQUEST, (await server.expect(SPIN_IMAGE_AVAILABLE))[2:6])
            response = await server.expect(SPIN_RESPONSE, status_at=10)
            while (message := await server.read())[1] != SPIN_FINISHED:
                self._book.apply(message)
        self._needed = struct.unpack_from("<I", response, 2)[0] + 1
        self._waiting = {key: one for key, one in self._waiting.items() if key >= self._needed}

    async def _follow(self) -> None:
        while True:
            self._apply_waiting()
            if self._needed < self._coming:
                await self._fill_gap()
            else:
                await self._news.wait()

    def _apply_waiting(self) -> None:
        self._news.clear()
        if self._has_restarted:
            raise OutOfStep("the unit has restarted")
        while message := self._waiting.pop(self._needed, None):
            if message[1] == END_OF_SESSION:
                raise OutOfStep("the unit has stopped")
            self._book.apply(message)
            self._needed += 1

    async def _fill_gap(self) -> None:
        end = min((key for key in self._waiting if key > self._needed), default=self._coming)
        if end - self._needed > MAX_GAP:
            raise OutOfStep("too much is lost")
        print(f"PITCH: it asks for {end - self._needed} lost messages")
        async with logged_in(setting("GAP_PROXY_PORT")) as proxy:
            for first in range(self._needed, end, MAX_GAP_REQUEST):
                count = min(end - first, MAX_GAP_REQUEST)
                proxy.send(GAP_REQUEST, struct.pack("<BIH", self._unit, first, count))
                await proxy.expect(GAP_RESPONSE, status_at=9)
            # The messages come on the gap group.
            while self._needed < end:
                await self._news.wait()
                self._apply_waiting()
