"""A client of CFE's PITCH and TOP feeds, written from Cboe's specifications.

It shares no code and no tables with the gateway, and raises AssertionError at whatever a feed must
never send. Prices are Decimals, and a message's long and short forms have one `kind`.
"""

import select
import socket
import struct
import threading
import time
from collections import Counter, defaultdict, deque
from contextlib import ExitStack, suppress
from decimal import Decimal
from types import SimpleNamespace
from typing import NamedTuple

PATIENCE_SECONDS = 20
LARGEST_FRAME = 1472
LARGEST_GAP = 100
SECOND = 10**9
HEADER = struct.Struct("<HBBI")
LEG = struct.Struct("<i6s")
# Linux lets root pass the system's limit on a buffer's size.
SO_RCVBUFFORCE = 33
BUFFER_BYTES = 16 * 2**20

# Each field has its code for the struct module. Every "h" and "q" is a price.
_AT = "offset:I "
_OF = _AT + "symbol:6s "
_QUOTE = "bid:{p} bid_size:{n} ask:{p} ask_size:{n} "
_PLAIN = {
    0x20: ("Time", "time:I epoch:I"),
    0x97: ("UnitClear", _AT),
    0xB1: ("TimeReference", "midnight:I time:I offset:I date:I"),
    0xBB: (
        "Definition",
        _OF + "timestamp:I report_symbol:6s flags:B expires:I size:H state:1s tick:q "
        "leg_count:B leg_offset:B reserved:B contract_date:I",
    ),
    0xBE: ("PriceLimits", _OF + "upper:q lower:q"),
    0x23: ("OrderExecuted", _AT + "order:Q quantity:I execution:Q condition:1s"),
    0x29: ("DeleteOrder", _AT + "order:Q"),
    0xBC: ("TransactionBegin", _AT),
    0xBD: ("TransactionEnd", _AT),
    0x2C: ("TradeBreak", _AT + "execution:Q"),
    0xB9: ("Settlement", _OF + "date:I price:q issue:1s"),
    0xD3: ("OpenInterest", _OF + "date:I interest:I"),
    0xBA: (
        "EndOfDaySummary",
        _OF + "date:I interest:I high:q low:q open:q close:q volume:I blocks:I ecrps:I flags:B",
    ),
    0x31: ("TradingStatus", _OF + "reserved1:2s status:1s reserved2:3s"),
    0x2D: ("EndOfSession", _AT),
    0xB8: ("TopTrade", _OF + "quantity:I price:q execution:Q volume:I condition:1s"),
    0x01: ("Login", "sub_id:4s username:4s filler:2s password:10s"),
    0x02: ("LoginResponse", "status:1s"),
    0x03: ("GapRequest", "unit:B sequence:I count:H"),
    0x04: ("GapResponse", "unit:B sequence:I count:H status:1s"),
    0x80: ("SpinImageAvailable", "sequence:I"),
    0x81: ("SpinRequest", "sequence:I"),
    0x82: ("SpinResponse", "sequence:I orders:I status:1s"),
    0x83: ("SpinFinished", "sequence:I"),
}
# By the types of the short form and the long one.
_TWO_FORMS = {
    (0x22, 0x21): ("AddOrder", _AT + "order:Q side:1s quantity:{n} symbol:6s price:{p}"),
    (0x26, 0x25): ("ReduceSize", _AT + "order:Q quantity:{n}"),
    (0x28, 0x27): ("ModifyOrder", _AT + "order:Q quantity:{n} price:{p}"),
    (0x2B, 0x2A): (
        "Trade",
        _AT + "order:Q side:1s quantity:{n} symbol:6s price:{p} execution:Q condition:1s",
    ),
    (0xB2, 0xB3): (
        "MarketSnapshot",
        _OF + "timestamp:I " + _QUOTE + "last:{p} last_size:{n} condition:1s volume:I status:1s "
        "reserved:3s",
    ),
    (0xB4, 0xB5): ("SingleSideUpdate", _OF + "side:1s price:{p} quantity:{n}"),
    (0xB6, 0xB7): ("TwoSideUpdate", _OF + _QUOTE),
}
_DECIMALS = {"h": -2, "q": -4}


class _Form:
    def __init__(self, kind, text, is_long=False):
        self.kind, self.is_long = kind, is_long
        self.fields = [field.split(":") for field in text.split()]
        self.struct = struct.Struct("<" + "".join(code for _, code in self.fields))


_FORMS = {code: _Form(*form) for code, form in _PLAIN.items()}
for (_short, _long), (_kind, _text) in _TWO_FORMS.items():
    _FORMS[_short] = _Form(_kind, _text.format(p="h", n="H"))
    _FORMS[_long] = _Form(_kind, _text.format(p="q", n="I"), is_long=True)
_TYPES = {kind: code for code, (kind, _) in _PLAIN.items()}


def decode(raw):
    """Returns a message, with its `kind`, its `raw` bytes, and whether it `is_long`."""
    form = _FORMS[raw[1]]
    values = {}
    for (name, code), value in zip(form.fields, form.struct.unpack_from(raw, 2), strict=True):
        if code in _DECIMALS:
            value = Decimal(value).scaleb(_DECIMALS[code])
        elif isinstance(value, bytes):
            value = value.decode("ascii").rstrip(" ")
            assert value.isprintable(), f"{name} is not padded with spaces: {raw.hex()}"
        values[name] = value
    rest = raw[2 + form.struct.size :]
    if form.kind == "Definition":
        values["legs"] = [(ratio, leg.decode()) for ratio, leg in LEG.iter_unpack(rest)]
        assert (values["leg_count"], values["leg_offset"]) == (len(rest) // 10, 45 if rest else 0)
    else:
        assert not rest, f"a {form.kind} is too long: {raw.hex()}"
    return SimpleNamespace(kind=form.kind, **values, is_long=form.is_long, raw=raw)


def encode(kind, *values):
    """Returns a message that a client sends. The values are in the order of its fields."""
    form = _FORMS[_TYPES[kind]]
    padded = (
        value.encode().ljust(int(code[:-1])) if isinstance(value, str) else value
        for (_, code), value in zip(form.fields, values, strict=True)
    )
    return bytes([form.struct.size + 2, _TYPES[kind]]) + form.struct.pack(*padded)


def frame(*messages):
    """Returns an unsequenced frame. With no message it is a heartbeat."""
    body = b"".join(messages)
    return HEADER.pack(HEADER.size + len(body), len(messages), 0, 0) + body


class Packet(NamedTuple):
    unit: int
    sequence: int
    # Each message's bytes.
    messages: list


def unframe(data):
    length, count, unit, sequence = HEADER.unpack_from(data)
    messages, at = [], HEADER.size
    for _ in range(count):
        messages.append(data[at : at + data[at]])
        at += data[at]
    assert at == length == len(data) <= LARGEST_FRAME, f"a broken frame: {data.hex()}"
    return Packet(unit, sequence, messages)


class _Closing:
    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Receiver(_Closing):
    """Keeps the datagrams of one group, or with no `interface` those of plain UDP."""

    def __init__(self, address, port, interface=None):
        self._socket = udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        with suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        udp.bind((address, port))
        if interface:
            membership = socket.inet_aton(address) + socket.inet_aton(interface)
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        udp.setblocking(False)
        self._kept = deque()
        self._arrived = threading.Condition()
        self._stop, self._stopped = socket.socketpair()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def take(self, seconds=0):
        """Returns the packets that have come, after waiting that long at most for a first one."""
        with self._arrived:
            self._drain()
            self._arrived.wait_for(lambda: self._kept, seconds)
            taken, self._kept = self._kept, deque()
        return [unframe(data) for data in taken]

    def wait_for(self, wanted, seconds=PATIENCE_SECONDS):
        """Returns the first packet that passes a test, and drops the others that have come."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            for packet in filter(wanted, self.take(left)):
                return packet
        raise TimeoutError("no such packet came")

    def close(self):
        self._stop.close()
        self._thread.join()
        self._stopped.close()
        self._socket.close()

    def _listen(self):
        poll = select.poll()
        for one in (self._socket, self._stopped):
            poll.register(one, select.POLLIN)
        while self._stopped.fileno() not in dict(poll.poll()):
            with self._arrived:
                self._drain()
                self._arrived.notify_all()

    def _drain(self):
        with suppress(BlockingIOError):
            while True:
                self._kept.append(self._socket.recv(65536))


class Connection(_Closing):
    """To a Gap Request Proxy or a Spin Server. It sends a heartbeat only when it is told to."""

    def __init__(self, login):
        self.login = login
        self.socket = socket.create_connection((login.host, login.port), PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self.socket.makefile("rb")
        self._messages = deque()

    def log_in(self, **changes):
        """Returns the status."""
        login = SimpleNamespace(**vars(self.login) | changes)
        self.send(encode("Login", login.session_sub_id, login.username, "", login.password))
        return self.expect("LoginResponse").status

    def send(self, *messages):
        self.socket.sendall(frame(*messages))

    def read_frame(self):
        """Returns None once the server has closed the connection."""
        try:
            head = self._stream.read(HEADER.size)
            if not head:
                return None
            packet = unframe(head + self._stream.read(HEADER.unpack(head)[0] - HEADER.size))
        except ConnectionResetError:
            return None
        assert packet.sequence == 0
        return packet

    def read(self):
        """Returns the next message. Raises EOFError once the server has closed the connection."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self._messages:
            if (packet := self.read_frame()) is None:
                raise EOFError
            if not packet.messages:
                assert time.monotonic() < deadline, "only heartbeats came"
                self.send()
            self._messages += packet.messages
        return decode(self._messages.popleft())

    def expect(self, kind):
        message = self.read()
        assert message.kind == kind, message
        return message

    def rest(self):
        """Returns the messages that come until the server closes the connection."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (packet := self.read_frame()) is not None:
            assert time.monotonic() < deadline, "the connection stays open"
            self._messages += packet.messages
        return [decode(raw) for raw in self._messages]

    def close(self):
        """Returns once the server has let go too, so that the login is free again."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_WR)
            while self.socket.recv(65536):
                pass
        self._stream.close()
        self.socket.close()


class GapProxy(Connection):
    def request(self, unit, sequence, count):
        """Returns the status."""
        return self.request_many([(unit, sequence, count)])[0]

    def request_many(self, requests):
        self.socket.sendall(b"".join(frame(encode("GapRequest", *one)) for one in requests))
        responses = [self.expect("GapResponse") for _ in requests]
        assert [(one.unit, one.sequence, one.count) for one in responses] == requests
        return [one.status for one in responses]


class SpinServer(Connection):
    def available(self, at_least=0):
        """Returns the next image that is announced with that number or a higher one."""
        while (sequence := self.expect("SpinImageAvailable").sequence) < at_least:
            self.send()
        return sequence

    def request(self, sequence):
        """Returns the response."""
        self.send(encode("SpinRequest", sequence))
        while (message := self.read()).kind == "SpinImageAvailable":
            self.send()
        assert message.kind == "SpinResponse", message
        return message

    def image(self, response):
        """Returns the messages that follow an acceptance."""
        assert response.status == "A"
        messages = []
        while (message := self.read()).kind != "SpinFinished":
            if message.kind != "SpinImageAvailable":
                messages.append(message)
        assert message.sequence == response.sequence
        assert response.orders == sum(
            one.kind in ("AddOrder", "MarketSnapshot") for one in messages
        )
        return messages


def spin(feed):
    """Returns the latest image's sequence number, and its messages."""
    with SpinServer(feed.spin_server) as server:
        assert server.log_in() == "A"
        response = server.request(server.available())
        return response.sequence, server.image(response)


class Print(NamedTuple):
    symbol: str
    quantity: int
    price: Decimal
    condition: str


NO_SIDE = (0, 0)


class Book:
    """What one unit's PITCH or TOP says. Symbols are the feed's ids."""

    def __init__(self, messages=()):
        # The latest message of a kind, by symbol.
        self.latest = defaultdict(dict)
        # By id, in order of priority.
        self.orders = {}
        # By symbol and side: TOP's price and size.
        self.best = {}
        self.statuses = {}
        # By execution id: the trades that stand.
        self.prints = {}
        self.volumes = Counter()
        self.reference = None
        self.second = None
        self.in_transaction = False
        for message in messages:
            self.apply(message)

    def apply(self, message):
        """Gives the message its time in nanoseconds, as `at`, and acts on it."""
        kind = message.kind
        if kind == "Time":
            assert message.epoch - message.time == self.reference.midnight, message
            self.second = message.epoch
            message.at = self.second * SECOND
        elif kind == "TimeReference":
            if self.reference and self.reference.date != message.date:
                self.volumes.clear()
            self.reference = message
            message.at = (message.midnight + message.time) * SECOND + message.offset
        else:
            message.at = (getattr(message, "timestamp", 0) or self.second) * SECOND + message.offset
        assert getattr(message, "offset", 0) in range(0, SECOND, 1000), message
        if hasattr(message, "symbol"):
            self.latest[kind][message.symbol] = message
            assert message.symbol in self.latest["Definition"], f"undefined: {message}"
        if act := getattr(self, f"_on_{kind}", None):
            act(message)

    def after_restart(self):
        """Returns the next session's book. A holiday's Business Day goes on through a restart."""
        book = Book()
        book.prints, book.volumes, book.reference = self.prints, self.volumes, self.reference
        return book

    def status(self, symbol):
        return self.statuses.get(symbol, "S")

    def queue(self, symbol, side):
        """Returns each order's id, price and size, with the first to trade first."""
        found = [
            (number, one.price, one.quantity)
            for number, one in self.orders.items()
            if (one.symbol, one.side) == (symbol, side)
        ]
        return sorted(found, key=lambda one: -one[1] if side == "B" else one[1])

    def levels(self, symbol, side):
        sizes = Counter()
        for _, price, quantity in self.queue(symbol, side):
            sizes[price] += quantity
        return list(sizes.items())

    def top(self, symbol, side):
        """Returns TOP's best level in a list, which is empty if the side is."""
        price, size = self.best.get((symbol, side), NO_SIDE)
        return [(price, size)] if size else []

    def _on_Definition(self, message):
        assert all(leg in self.latest["Definition"] for _, leg in message.legs), message

    def _on_UnitClear(self, _):
        self.orders.clear()
        self.best.clear()

    def _on_TradingStatus(self, message):
        assert message.status != self.status(message.symbol), f"no change: {message}"
        assert (message.reserved1, message.reserved2) == ("", "0")
        self.statuses[message.symbol] = message.status

    def _on_TransactionBegin(self, _):
        assert not self.in_transaction
        self.in_transaction = True

    def _on_TransactionEnd(self, _):
        assert self.in_transaction
        self.in_transaction = False

    def _on_AddOrder(self, message):
        assert message.order not in self.orders, message
        assert message.quantity and message.side in ("B", "S"), message
        self.orders[message.order] = SimpleNamespace(**vars(message))

    def _on_ModifyOrder(self, message):
        order = self.orders[message.order] = self.orders.pop(message.order)
        order.price, order.quantity = message.price, message.quantity

    def _on_DeleteOrder(self, message):
        del self.orders[message.order]

    def _on_ReduceSize(self, message):
        order = self.orders[message.order]
        assert 0 < message.quantity <= order.quantity, message
        order.quantity -= message.quantity
        if not order.quantity:
            del self.orders[message.order]

    def _on_OrderExecuted(self, message):
        order = self.orders[message.order]
        self._print(message, order.symbol, order.price)
        self._on_ReduceSize(message)

    def _on_Trade(self, message):
        assert message.side == "B", message
        self._print(message, message.symbol, message.price)

    def _on_TradeBreak(self, message):
        self.prints.pop(message.execution, None)

    def _on_TopTrade(self, message):
        self.volumes[message.symbol] = message.volume
        if message.condition != "X":
            self._print(message, message.symbol, message.price)
        elif broken := self.prints.pop(message.execution, None):
            assert broken[:3] == (message.symbol, message.quantity, message.price), message

    def _on_SingleSideUpdate(self, message):
        self.best[message.symbol, message.side] = (message.price, message.quantity)

    def _on_TwoSideUpdate(self, message):
        self.best[message.symbol, "B"] = (message.bid, message.bid_size)
        self.best[message.symbol, "S"] = (message.ask, message.ask_size)

    def _on_MarketSnapshot(self, message):
        self._on_TwoSideUpdate(message)
        self.statuses[message.symbol] = message.status
        self.volumes[message.symbol] = message.volume

    def _print(self, message, symbol, price):
        assert message.execution not in self.prints, f"printed twice: {message}"
        self.prints[message.execution] = Print(symbol, message.quantity, price, message.condition)


class Follower(_Closing):
    """Follows one feed from the first message of its session, and asks for what it misses.

    With `host` it listens there for plain UDP. With `from_spin` it starts from an image.
    """

    def __init__(self, feed, *, host=None, from_spin=False):
        self.feed = feed
        # Every sequenced message, and the bytes of this session's by their numbers.
        self.messages = []
        self.stored = {}
        self.unsequenced = []
        self.recovered = 0
        self._exits = ExitStack()
        places = [(host, feed.port), (host, feed.plain_gap_port)]
        if not host:
            places = [(one, feed.port, feed.interface) for one in (feed.group, feed.gap_group)]
        self.live, self.resent = (self._exits.enter_context(Receiver(*one)) for one in places)
        sequence, image = spin(feed) if from_spin else (0, ())
        self.book, self.next, self.has_ended = Book(image), sequence + 1, False

    def read(self):
        """Acts on the packets that have come, and returns their new sequenced messages."""
        known = len(self.messages)
        for packet in self.live.take():
            assert packet.unit == self.feed.unit
            if not packet.sequence:
                self.unsequenced += packet.messages
                continue
            if self.has_ended and packet.sequence < self.next:
                assert not self.book.orders, "orders were left at the end of the session"
                self.book = self.book.after_restart()
                self.stored, self.next, self.has_ended = {}, 1, False
            self._recover(packet.sequence)
            self._accept(packet.sequence, packet.messages)
        return self.messages[known:]

    def catch_up(self):
        """As `read`, but it also finds, by asking the Spin Server, what was lost at the end."""
        known = len(self.messages)
        with SpinServer(self.feed.spin_server) as server:
            assert server.log_in() == "A"
            last = server.available()
        self.read()
        self._recover(last + 1)
        return self.messages[known:]

    def ask(self, first, end):
        """Returns the bytes of the messages from `first` to before `end`, as they come again."""
        found = {}
        self.resent.take()
        with GapProxy(self.feed.gap_proxy) as proxy:
            assert proxy.log_in() == "A"
            starts = range(first, end, LARGEST_GAP)
            requests = [(self.feed.unit, one, min(LARGEST_GAP, end - one)) for one in starts]
            assert set(proxy.request_many(requests)) == {"A"}
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not all(number in found for number in range(first, end)):
                assert time.monotonic() < deadline, "the messages did not come again"
                for packet in self.resent.take(1):
                    assert packet.unit == self.feed.unit or not packet.messages
                    found.update(enumerate(packet.messages, packet.sequence))
        return [found[number] for number in range(first, end)]

    def close(self):
        self._exits.close()

    def _recover(self, end):
        if end > self.next:
            self.recovered += end - self.next
            self._accept(self.next, self.ask(self.next, end))

    def _accept(self, first, messages):
        for number, raw in enumerate(messages, first):
            if number < self.next:
                assert self.stored.get(number, raw) == raw, f"message {number} has changed"
                continue
            assert not self.has_ended, "a message follows EndOfSession"
            self.book.apply(message := decode(raw))
            self.messages.append(message)
            self.stored[number], self.next = raw, number + 1
            self.has_ended = message.kind == "EndOfSession"
