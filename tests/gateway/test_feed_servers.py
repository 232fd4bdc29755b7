"""The Gap Request Proxy and the Spin Server: logins, statuses, heartbeats and broken input."""

import itertools
import random
import time
from collections import Counter
from contextlib import ExitStack, suppress

import pytest

from lasalle.testing import start
from lasalle_gateway.pitch.conversation import GapAllowance
from tests.support.feed_client import (
    HEADER,
    Book,
    Connection,
    GapProxy,
    SpinServer,
    encode,
    frame,
    spin,
)
from tests.support.feed_watch import NEAR, watched

SERVERS = ["gap_proxy", "spin_server"]
# The watch has login 0.
LOGINS = itertools.count(1)


@pytest.fixture(scope="module")
def market():
    with watched("2026-11-23 10:00") as parts:
        yield parts


@pytest.fixture
def feed(market):
    """PITCH of unit 1, with a login that has made no request."""
    return market[0].multicast("pitch", 1, next(LOGINS))


def accepted(kind, login):
    connection = kind(login)
    assert connection.log_in() == "A"
    return connection


@pytest.mark.parametrize("server", SERVERS)
def test_a_refused_login_closes_its_connection_and_no_other(feed, server):
    login = getattr(feed, server)
    with accepted(Connection, login) as first:
        for status, change in (
            ("N", {"password": "WRONG"}),
            ("S", {"session_sub_id": "none"}),
            ("B", {}),
        ):
            with Connection(login) as other:
                assert other.log_in(**change) == status
                assert other.rest() == []
        if server == "gap_proxy":
            first.send(encode("GapRequest", 1, 1, 1))
            assert first.expect("GapResponse").status == "A"
        else:
            assert first.expect("SpinImageAvailable").sequence
    accepted(Connection, login).close()


@pytest.mark.parametrize("server", SERVERS)
def test_a_request_before_the_login_ends_the_connection(feed, server):
    with Connection(getattr(feed, server)) as connection:
        connection.send(encode("GapRequest", 1, 1, 1), encode("SpinRequest", 1))
        assert connection.rest() == []


def test_a_login_outlasts_a_crash(market):
    exchange, firm, _, watch = market
    login = firm.multicast().gap_proxy
    exchange.crash("gateway")
    accepted(Connection, login).close()
    watch.catch_up()


def test_the_statuses_of_a_gap_request(market, feed):
    watch = market[3]
    watch.read()
    last = watch.pitch.next - 1
    expected = {
        (1, 1, 100): "A",
        (1, last, 1): "A",
        (2, 1, 1): "A",
        (1, 1, 101): "C",
        (1, 1, 0): "C",
        (1, 0, 1): "O",
        (1, last, 2): "O",
        (1, last + 1, 1): "O",
        (1, 2**32 - 1, 100): "O",
        (0, 1, 1): "I",
        (9, 1, 1): "I",
    }
    with accepted(GapProxy, feed.gap_proxy) as proxy:
        assert dict(zip(expected, proxy.request_many(list(expected)), strict=True)) == expected


def test_only_the_messages_asked_for_come_again_and_only_on_the_gap_group(market, feed):
    pitch = market[3].pitch
    pitch.read()
    pitch.resent.take()
    with accepted(GapProxy, feed.gap_proxy) as proxy:
        assert proxy.request(1, 7, 3) == "A"
    again = pitch.resent.wait_for(lambda packet: packet.sequence == 7)
    assert again == (1, 7, [pitch.stored[number] for number in (7, 8, 9)])
    assert not any(packet.sequence and packet.messages for packet in pitch.live.take())


def test_a_login_has_320_requests_a_second(feed):
    with accepted(GapProxy, feed.gap_proxy) as proxy:
        statuses = proxy.request_many([(1, 1, 1)] * 1400)
    assert statuses[:320] == ["A"] * 320
    assert set(statuses) == {"A", "S"}


@pytest.mark.slow
def test_a_login_has_1500_requests_a_minute_whatever_its_connections(feed):
    statuses = Counter()
    while not statuses["M"]:
        assert statuses["A"] <= 3000
        with accepted(GapProxy, feed.gap_proxy) as proxy:
            statuses.update(proxy.request_many([(1, 1, 1)] * 300))
        time.sleep(1)
    assert statuses["A"] >= 1500 and not statuses["S"]


def test_a_spin_is_the_book_as_of_its_number(market, feed):
    _, a, _, watch = market
    a.cancel_all()
    with accepted(SpinServer, feed.spin_server) as server:
        images = {}
        for price in ("17", "17.05"):
            a.buy(NEAR, 1, price)
            watch.read()
            images[server.available(watch.pitch.next - 1)] = list(watch.pitch.book.orders)
        a.cancel_all()
        watch.read()
        for sequence, orders in images.items():
            response = server.request(sequence)
            assert response.sequence == sequence
            image = server.image(response)
            assert [one.kind for one in image[:2]] == ["TimeReference", "Time"]
            assert list(Book(image).orders) == orders
        # A number that was not announced gets the next that was.
        response = server.request(1)
        assert 1 < response.sequence <= min(images)
        server.image(response)


def test_a_spin_ahead_of_the_feed_waits_for_the_next_image(market, feed):
    _, a, _, watch = market
    with accepted(SpinServer, feed.spin_server) as server:
        assert server.request(server.available() + 1000).status == "O"
        watch.read()
        server.available()
        server.send(encode("SpinRequest", watch.pitch.next))
        a.buy(NEAR, 1, "17")
        # The first request is still under way.
        assert server.request(1).status == "S"
        while (response := server.read()).kind != "SpinResponse":
            pass
        assert response.sequence == watch.pitch.next
        server.image(response)


def test_heartbeats(market, feed):
    exchange, _, _, watch = market
    watch.read()
    watch.pitch.resent.take()
    with accepted(GapProxy, feed.gap_proxy) as proxy:
        assert proxy.read_frame() == (0, 0, [])
    assert watch.pitch.live.wait_for(lambda one: not one.messages) == (1, watch.pitch.next, [])
    assert watch.pitch.resent.wait_for(lambda one: not one.messages).sequence == 0
    # A heartbeat tells of a packet that was lost last.
    exchange.lose_packets("pitch", 1)
    order = market[1].buy(NEAR, 1, "16")
    exchange.wait_until(lambda: watch.pitch.read() and order.order_id in watch.pitch.book.orders)


def test_after_the_end_of_the_session_a_heartbeat_has_no_number():
    with watched("2026-11-20 15:59") as (exchange, _, _, watch):
        exchange.clock.advance_to("2026-11-21 12:00")
        for news in watch.read():
            assert news[-1].kind == "EndOfSession"
        assert watch.pitch.live.wait_for(lambda _: True) == (1, 0, [])
        assert watch.pitch.ask(watch.pitch.next - 1, watch.pitch.next) == [
            watch.pitch.messages[-1].raw
        ]


def test_a_unit_that_has_not_started_is_unavailable():
    with start(at="2026-11-21 12:00", gateways=True) as exchange:
        feed = exchange.multicast()
        with accepted(GapProxy, feed.gap_proxy) as proxy:
            assert proxy.request(1, 1, 1) == "U"
        assert spin(feed) == (0, [])


def test_a_login_has_100_000_requests_a_day():
    allowance = GapAllowance()
    statuses = Counter(allowance.take(number // 20) for number in range(100_001))
    assert statuses == {"A": 100_000, "D": 1}
    assert allowance.take(86_400) == "A"


@pytest.mark.slow
def test_a_client_that_misses_two_heartbeats_is_dropped(market, feed):
    other = market[0].multicast("pitch", 1, next(LOGINS))
    with ExitStack() as exits:
        silent = [exits.enter_context(accepted(Connection, getattr(feed, s))) for s in SERVERS]
        silent.append(exits.enter_context(Connection(feed.gap_proxy)))
        beating = exits.enter_context(accepted(GapProxy, other.gap_proxy))
        began = time.monotonic()
        while silent[0].read_frame() is not None:
            assert time.monotonic() - began < 15
            beating.send()
        assert time.monotonic() - began > 9
        for connection in silent:
            connection.rest()
        assert beating.request(1, 1, 1) == "A"


def test_split_frames_unknown_types_and_extra_bytes_are_taken(feed):
    request = encode("GapRequest", 1, 1, 1)
    longer = bytes([len(request) + 3]) + request[1:] + b"new"
    with accepted(GapProxy, feed.gap_proxy) as proxy:
        for byte in frame(b"\x04\xeeab", longer):
            proxy.socket.sendall(bytes([byte]))
            time.sleep(0.001)
        assert proxy.expect("GapResponse").status == "A"


def damaged(chance, login):
    """Returns a few frames, of which most have something wrong."""
    messages = [
        encode("Login", login.session_sub_id, login.username, "", login.password),
        encode("GapRequest", chance.randrange(5), chance.randrange(500), chance.randrange(110)),
        encode("SpinRequest", chance.choice([0, 2**32 - 1])),
        chance.randbytes(chance.randrange(40)),
        bytes([chance.randrange(4), chance.choice([0x01, 0x03, 0x81])]),
    ]
    data = bytearray()
    for _ in range(chance.randint(1, 3)):
        data += frame(*chance.choices(messages, k=chance.randrange(3)))
    for _ in range(chance.randrange(3)):
        data[chance.randrange(len(data))] = chance.choice([0, 1, 255, chance.randrange(256)])
    return chance.choice(
        [
            data,
            data,
            data[: chance.randrange(len(data))],
            HEADER.pack(65535, 255, 0, 0) + data * 900,
        ]
    )


@pytest.mark.parametrize("server", SERVERS)
@pytest.mark.parametrize("count", [150, pytest.param(3000, marks=pytest.mark.slow)])
def test_broken_input_harms_no_other_client(market, feed, server, count, caplog):
    exchange, a, _, watch = market
    chance, login = random.Random(count), getattr(feed, server)
    other = exchange.multicast("pitch", 1, next(LOGINS))
    with accepted(GapProxy, other.gap_proxy) as bystander:
        for _ in range(count):
            with Connection(login) as connection:
                if chance.random() < 0.7:
                    assert connection.log_in() == "A"
                with suppress(ConnectionError):
                    connection.socket.sendall(damaged(chance, login))
            bystander.send()
        assert bystander.request(1, 1, 1) == "A"
    a.buy(NEAR, 1, "17")
    watch.check([NEAR])
    assert spin(feed)[0] == watch.pitch.next - 1
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
