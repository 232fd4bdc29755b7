"""What lasts of a BOE session from one connection to the next."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lasalle_gateway.boe.conversation import Ending
from lasalle_gateway.boe.echo import Echo
from lasalle_gateway.listings import Instrument
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.risk_pb2 import PORT_KIND_PURGE, Port
from lasalle_rulebook.times import SECOND

BUY, SELL = b"1", b"2"
# A request id is this, and the count of the session's requests.
REQUEST_PREFIX = "boe"


class Arrival(NamedTuple):
    """An application message, or with no bytes the end of a connection."""

    message: bytes
    time: int
    wall_time: int
    in_replay: bool


@dataclass(slots=True, eq=False)
class Request:
    """A message whose command has gone to one shard or more, and is not yet answered by all."""

    message: bytes
    time: int
    shards: tuple[int, ...] = ()
    unanswered: int = 1
    echo: Echo | None = None
    # For a message that the gateway found wrong: the reply's code, and the reason it goes with.
    code: str = ""
    code_reason: str = ""
    # What the shards that have answered a mass cancel, a purge or a reset have said.
    canceled: int = 0
    rejection: Rejection | None = None


@dataclass(slots=True, eq=False)
class Parcel:
    """A serialized Commands. It is sent to its shard again and again until it is answered."""

    shard: int
    commands: bytes
    last_request_id: str
    is_answered: bool = False


@dataclass(slots=True, eq=False)
class Order:
    """An open order. For a quote, the client order id is its latest QuoteUpdateId."""

    session: "Session"
    id: int
    client_id: bytes
    echo: Echo
    instrument: Instrument
    side: bytes
    price: int
    quantity: int
    leaves: int
    is_quote: bool = False
    modifies: int = 0


class Fill(NamedTuple):
    """What a bust, a correction or a restatement repeats of an execution."""

    session: "Session"
    client_id: bytes
    echo: Echo
    order_price: int
    is_quote: bool
    liquidity: bytes
    fee_code: bytes
    trade_date: int
    # Of a leg: the id of its spread's trade.
    spread_trade_id: int


@dataclass(eq=False)
class Outbox:
    """What is to be sent on one connection, once the journal has what it follows from."""

    messages: list[bytes] = field(default_factory=list)
    # Set if the exchange has logged the session out.
    ending: Ending | None = None


class Session:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.id = port.id
        self.unit = port.boe.unit
        self.is_purge = port.kind == PORT_KIND_PURGE
        self.password_hash = b""
        self.efids: frozenset[str] = frozenset()
        # There is one while it is logged in.
        self.outbox: Outbox | None = None
        # Both start again at each restart.
        self.last_received = 0
        self.sequenced: list[bytes] = []

        # Its commands go to one shard at a time, so that their replies keep their order.
        self.waiting: deque[Arrival] = deque()
        self.requests: dict[str, Request] = {}
        self.parcels: deque[Parcel] = deque()
        self.shards: tuple[int, ...] = ()
        # Request ids count on for ever, so none is used twice.
        self.last_request = 0

        # Its open orders other than quotes.
        self.by_client_id: dict[bytes, Order] = {}
        # By kind of request, oldest first: when its second began on both clocks, and its count.
        self.repeats: dict[bytes, tuple[int, int, int]] = {}
        # What has been worked out from the fields that its orders share.
        self.known_terms: dict[tuple[bytes, ...], Any] = {}

    @property
    def unanswered(self) -> int:
        return len(self.waiting) + len(self.requests)

    def count_repeat(self, kind: bytes, arrival: Arrival) -> int:
        """Counts a request, and returns how many of its kind have come in this second.

        A second ends on whichever clock ends it first, since a manual clock never would.
        """
        while self.repeats:
            oldest, (time, wall_time, _) = next(iter(self.repeats.items()))
            if arrival.time < time + SECOND and 0 <= arrival.wall_time - wall_time < SECOND:
                break
            del self.repeats[oldest]
        time, wall_time, count = self.repeats.get(kind, (arrival.time, arrival.wall_time, 0))
        self.repeats[kind] = (time, wall_time, count + 1)
        return count + 1


class Mail:
    """What the sessions have been sent, and have for the shards, since it was last collected."""

    def __init__(self) -> None:
        self.sequenced: list[bytes] = []
        self.parcels: list[Parcel] = []
        # Those whose outbox has more, or whose requests have changed.
        self.stirred: dict[Session, None] = {}

    def send(self, session: Session, message: bytes) -> None:
        """Sends an unsequenced message, which a session that is away never gets."""
        if session.outbox:
            session.outbox.messages.append(message)
            self.stirred[session] = None

    def send_sequenced(self, session: Session, message: bytes) -> None:
        """Sends a message whose number is one more than the session's count of such."""
        session.sequenced.append(message)
        self.sequenced.append(message)
        if session.outbox:
            session.outbox.messages.append(message)
            self.stirred[session] = None
