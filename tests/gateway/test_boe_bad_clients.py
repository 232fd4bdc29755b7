"""A client that breaks the protocol ends its own session, and harms or overhears no other."""

import random
import socket
import struct
import time
from contextlib import suppress
from decimal import Decimal

import pytest

from tests.support.boe_client import (
    BUY,
    LAYOUTS,
    SELL,
    cancel_order,
    decode,
    encode,
    heartbeat,
    login_request,
    logout_request,
    mass_cancel,
    modify_order,
    new_order,
    numbered,
    purge,
    quote_update,
    reset_risk,
)
from tests.support.boe_venue import (
    OCTOBER,
    SPREAD,
    VX,
    VX2,
    VXM,
    VXT,
    brief,
    heard,
    live,
    said,
    sequenced,
)


def buy(id, symbol=VX, **fields):
    return new_order(id, BUY, 5, symbol, 17, **fields)


def with_length(raw, length):
    return raw[:2] + length.to_bytes(2, "little") + raw[4:]


def with_type(raw, kind):
    return raw[:4] + kind.to_bytes(2, "little") + raw[6:]


def test_a_broken_message_ends_the_session_after_what_came_before_it(venue):
    bystander, session = venue.client(firm=venue.theirs), venue.session()
    order = numbered(buy("broken"), 10**6)
    quote = (BUY, 1, VX, 17)
    broken = {
        "start bytes": b"\xba\xba" + order[2:],
        "text": b"GET / HTTP/1.1\r\n\r\n",
        "unknown type": with_type(order, 999),
        "retired type": with_type(with_length(order[:-2], 139), 1001),
        "the exchange's type": encode("ServerHeartbeat"),
        "no length": with_length(order, 0),
        "short": with_length(order[:-1], 140),
        "long": with_length(order + b"\0", 142),
        "huge, and never finished": with_length(order, 65535),
        "long heartbeat": with_length(heartbeat() + b"\0", 11),
        "too few groups": numbered(quote_update("q", quote, QuoteCnt=2), 10**6),
        "too many groups": numbered(quote_update("q", quote, quote, QuoteCnt=1), 10**6),
        "another unit": numbered(buy("broken", unit=2), 10**6),
        "second login": login_request(session),
    }
    for n, (name, data) in enumerate(broken.items()):
        client = venue.login(session, n)
        client.write(numbered(buy(f"n{n}", unit=1), n + 1) + data)
        assert brief(client.until_closed()) == [f"ack n{n} 5", "logout !"], name
        assert said(bystander, buy(f"n{n}")) == [f"ack n{n} 5"]
    assert live(venue.ours) == live(venue.theirs)

    for data in (order, heartbeat(), logout_request(), bytes(100), with_length(order, 65535)):
        stranger = venue.connect(session)
        stranger.write(data + login_request(session))
        assert brief(stranger.until_closed()) in ([], ["logout !"])


def test_a_message_counts_only_when_it_is_whole(venue):
    session = venue.session()
    client = venue.connect(session)
    for byte in login_request(session):
        client.write(bytes([byte]))
        time.sleep(0.001)
    client.until("ReplayComplete")
    for byte in numbered(buy("slow"), 1) + numbered(buy("half"), 2)[:-1]:
        client.write(bytes([byte]))
    client.expect("OrderAcknowledgement", ClOrdId="slow")
    client.close()
    assert (venue.login(session).sent, live(venue.ours)) == (1, ["slow"])


def test_no_session_sees_or_touches_anothers_business(venue):
    ours, sibling = venue.client(), venue.client()
    theirs, purger = venue.client(1, "quote", venue.theirs), venue.client(1, "purge", venue.theirs)
    efid = ours.session.efid
    (ack,) = ours.ask(buy("secret", Account="HIDDEN", OEOID="UNSEEN"))
    for other in (sibling, theirs):
        assert said(
            other,
            cancel_order("secret"),
            modify_order("b", "secret", 1, 17),
            mass_cancel("m", "AS"),
        ) == ["not canceled secret O", "not modified secret>b O", "mass canceled m 0"]
    assert said(purger, purge("p", "AS"), purge("p", "FSL", ClearingFirm=efid)) == [
        "purged p 0", "not purged p A",
    ]  # fmt: skip
    assert said(sibling, buy("secret", VX2)) == ["ack secret 5"]
    venue.ours.buy("VXM/V6", 1, 17)
    assert said(theirs, new_order("x", SELL, 1, VX, 17)) == ["ack x 1", "fill x 1@17 R 0"]
    assert (heard(ours, 1), heard(sibling, 0), heard(purger, 0)) == (
        ["fill secret 1@17 A 4"],
        [],
        [],
    )
    told = b"".join(sequenced(theirs.received))
    for private in (
        b"secret",
        b"HIDDEN",
        b"UNSEEN",
        efid.encode(),
        ack.OrderId.to_bytes(8, "little"),
    ):
        assert private not in told


@pytest.mark.slow
def test_a_client_that_stops_reading_is_cut_off(venue):
    bystander = venue.client(firm=venue.theirs)
    stuck = venue.login(venue.session(cancel_on_disconnect="all"), receive_buffer=2048)
    stuck.ask(buy("a"))
    deadline = time.monotonic() + 120
    with pytest.raises(OSError):
        while time.monotonic() < deadline:
            stuck.send(*[cancel_order("unknown")] * 1000)
            assert said(bystander, buy("b"), cancel_order("b")) == ["ack b 5", "canceled b U"]
    venue.exchange.wait_until(lambda: not live(venue.ours))
    assert brief(venue.login(stuck.session).replayed) == ["ack a 5", "canceled a A"]


def mangled(rng, efid):
    """A message whose frame is sound, and of which a few fields hold anything at all."""
    id, other = (f"id{rng.randrange(6)}" for _ in range(2))
    symbol, side = rng.choice([VX, VX2, VXT, SPREAD, ("VX", OCTOBER)]), rng.choice([BUY, SELL])
    price = rng.choice([17, "17.05", "0.05"])
    raw = rng.choice(
        [
            new_order(id, side, 5, symbol, price),
            new_order(id, side, 5, symbol, price, OrdType="4", StopPx=17, PreventMatch="BF"),
            new_order(id, side, 5, symbol, price, TimeInForce="6", ExpireTime=18 * 10**17),
            modify_order(id, other, 3, price),
            cancel_order(id),
            quote_update(id, (side, 2, VX, price), (side, 2, VX2, price)),
            mass_cancel(id, "FBNBCA", ClearingFirm=efid, ProductName="VX"),
            purge(id, "FBL", [1, 2], ClearingFirm=efid),
            reset_risk(id, "SFC", efid, ProductName="VX", CustomGroupId=1),
        ]
    )
    message = decode(raw)
    layout = LAYOUTS[message.name]
    for _ in range(rng.choice([0, 1, 1, 2])):
        values = rng.choice([message.fields, *message.groups])
        field = rng.choice([field for field in values if field != layout.count])
        form = (layout.fields if values is message.fields else layout.group)[field]
        if form.isdigit():
            letters = rng.choice(["0123456789ABCFNOSY", "\0 ~|\x7f\x80\xff%{"])
            values[field] = "".join(rng.choices(letters, k=rng.randint(0, int(form))))
        elif form == "P":
            values[field] = Decimal(rng.choice([0, 1, -1, 2**63 - 1, -(2**63), 10**9])) / 10_000
        else:
            top = 256 ** struct.calcsize("<" + form)
            values[field] = rng.choice([0, 1, top - 1, top // 2, rng.randrange(top)])
    return encode(message.name, message.groups, **message.fields)


@pytest.mark.parametrize(
    ("seed", "count"), [(0, 500), *(pytest.param(n, 8000, marks=pytest.mark.slow) for n in (1, 2))]
)
def test_no_value_of_a_field_ends_a_session(own_venue, seed, count):
    venue, rng = own_venue(), random.Random(seed)
    clients = [venue.client(1, kind) for kind in ("quote", "quote", "purge")]
    for _ in range(count // 10):
        client = rng.choice(clients)
        client.ask(*(mangled(rng, client.session.efid) for _ in range(10)))
    assert said(venue.client(firm=venue.theirs), buy("a", VXM)) == ["ack a 5"]
    # Whatever got into the journals can be read back.
    venue.exchange.crash("redis")
    venue.exchange.crash("gateway")
    for client in clients:
        before = sequenced(client.received)
        assert sequenced(venue.login(client.session).replayed)[: len(before)] == before


@pytest.mark.parametrize(
    ("seed", "count"), [(0, 60), pytest.param(1, 2000, marks=pytest.mark.slow)]
)
def test_random_bytes_harm_no_other_session(venue, seed, count):
    rng, session = random.Random(seed), venue.session(1, "quote")
    bystander = venue.client(firm=venue.theirs)
    bystander.ask(buy("a", VXM))
    for _ in range(count):
        if rng.random() < 0.3:
            client, data = venue.connect(session), bytearray(login_request(session, 0))
        else:
            client = venue.login(session, flag="S")
            if client.sent > 2**31:
                session = venue.session(1, "quote")
                client = venue.login(session)
            numbers = range(client.sent + 1, client.sent + 4)
            data = bytearray(b"".join(numbered(mangled(rng, session.efid), n) for n in numbers))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(rng.choice([12, len(data)]))
            data[at : at + rng.randrange(3)] = rng.randbytes(rng.choice([0, 1, 1, 2, 300]))
        with client, suppress(ConnectionError):
            client.write(data)
            with suppress(OSError):
                client.socket.shutdown(socket.SHUT_WR)
            client.until_closed()
    assert said(bystander, cancel_order("a")) == ["canceled a U"]
