"""What the tests of every kind of deployment share."""

import secrets
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import date, timedelta
from typing import Any

from ruamel.yaml import YAML

from lasalle_runtime.names import WIRE_PORTS
from tests.support import boe_client, feed_client, tools

DESK_TOKEN = secrets.token_urlsafe()
START_TIMEOUT_SECONDS = 180
COMPOSE_FILE = "docker-compose.yml"
COMPOSE_GATEWAY = "deploy/compose/gateway.yml"


def compose_services(file: str = COMPOSE_FILE) -> Any:
    return YAML(typ="safe").load(tools.ROOT / file)["services"]


def free_wire_ports() -> range:
    """Returns a free run of ports for the gateway, below those that the system deals out."""
    while True:
        first = 20_000 + secrets.randbelow(10_000)
        ports = range(first, first + WIRE_PORTS)
        with suppress(OSError), ExitStack() as held:
            for port in ports:
                held.enter_context(socket.create_server(("", port)))
            return ports


def assert_the_gateway_serves(exchange: Any, reader_host: str) -> None:
    """A BOE order trades, and is in plain UDP, a gap fill and a spin. VX/X6 must be trading."""
    exchange.clock.advance_by(timedelta(0))
    exchange.desk.load_prior_prices({"VX/X6": "18.00"})
    exchange.firm("ACME")
    session, feed = exchange.boe_session(firm="ACME"), exchange.multicast("pitch")

    def adds_the_order(packet: feed_client.Packet) -> bool:
        messages = map(feed_client.decode, packet.messages)
        return any(
            one.kind == "AddOrder" and (one.quantity, one.price) == (5, 18) for one in messages
        )

    with (
        feed_client.Receiver(reader_host, feed.port) as packets,
        feed_client.Receiver(reader_host, feed.plain_gap_port) as gap_fills,
        feed_client.GapProxy(feed.gap_proxy) as proxy,
        boe_client.logged_in(session) as client,
    ):
        client.send(boe_client.new_order("one", "1", 5, ("VX", date(2026, 11, 18)), "18.00"))
        client.until("OrderAcknowledgement", ClOrdId="one")
        packet = packets.wait_for(adds_the_order)
        assert proxy.log_in() == "A"
        assert proxy.request(packet.unit, packet.sequence, len(packet.messages)) == "A"
        assert gap_fills.wait_for(adds_the_order).messages == packet.messages
        assert exchange.firm("B").sell("VX/X6", 2, "18.00").filled == 2
        client.until("OrderExecution", ClOrdId="one", LastShares=2)
    assert any(one.kind == "Definition" for one in feed_client.spin(feed)[1])


def wait_until(holds: Callable[[], bool], log: Callable[[], str]) -> None:
    deadline = time.monotonic() + START_TIMEOUT_SECONDS
    while not holds():
        assert time.monotonic() < deadline, log()[-6000:]
        time.sleep(0.5)
