"""What a system needs to reach the gateway: addresses and logins."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypedDict

from lasalle.client.records.risk import CancelOnDisconnect, CancelOnEngineDisconnect, PortSettings

SessionKind = Literal["order", "quote", "purge"]
FeedKind = Literal["pitch", "top"]


class SessionTerms(TypedDict, total=False):
    """The rarer keyword arguments of `boe_session`. docs/gateway.md explains each."""

    name: str
    session_id: str
    session_sub_id: str
    password: str
    efid: str
    efids: Sequence[str]
    handling: str
    skip_carried_orders: bool
    settings: PortSettings
    cancel_on_disconnect: CancelOnDisconnect
    cancel_on_engine_disconnect: CancelOnEngineDisconnect
    max_order_rate: int | None


@dataclass(frozen=True)
class BoeSession:
    """Where and how to log in to one session of Binary Order Entry."""

    host: str
    port: int
    session_id: str
    session_sub_id: str
    password: str = field(repr=False)
    unit: int
    kind: SessionKind
    # The ClearingFirm of an order that names none.
    efid: str
    # The port that its orders are on, as FIRM/NAME.
    port_id: str


@dataclass(frozen=True)
class FeedLogin:
    """Where and how to log in to a Gap Request Proxy or a Spin Server."""

    host: str
    port: int
    session_sub_id: str
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Multicast:
    """One feed of one matching unit."""

    feed: FeedKind
    unit: int
    group: str
    gap_group: str
    # The UDP port of both groups.
    port: int
    # The address of the interface on which to join them.
    interface: str
    # With plain UDP, the messages that are sent again go to this port.
    plain_gap_port: int
    gap_proxy: FeedLogin
    spin_server: FeedLogin
