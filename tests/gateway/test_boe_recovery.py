"""Seeded flows: the same trades as through gRPC, and the same messages after any kill."""

import random
import time
from collections import Counter
from contextlib import suppress
from decimal import Decimal

import pytest

from lasalle import Rejected
from tests.support.boe_client import (
    BUY,
    SELL,
    Closed,
    cancel_order,
    decode,
    logged_in,
    modify_order,
    new_order,
)
from tests.support.boe_venue import (
    SPREAD,
    UNIT_2,
    VX,
    VX2,
    VXM,
    brief,
    heard,
    live,
    said,
    sequenced,
)

UNIT_1 = {VX: "VX/V6", VX2: "VX/X6", VXM: "VXM/V6", SPREAD: "VX/V6:1:S - VX/X6:1:B"}
TIMES_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4"}


def buy(id, symbol=VX, **fields):
    return new_order(id, BUY, 5, symbol, 17, **fields)


def random_flow(rng, count, symbols):
    """Yields which of two firms acts, its message, and the same as a call of the Python client."""
    placed = []

    def price_of(symbol):
        middle, step = (100, Decimal("0.05")) if symbol in UNIT_1 else (5000, 1)
        return (0 if symbol == SPREAD else middle) + step * rng.randint(-3, 3)

    for n in range(count):
        id, quantity, roll = f"o{n}", rng.randint(1, 9), rng.random()
        if placed and roll < 0.4:
            who, former, symbol = placed.pop(rng.randrange(-min(len(placed), 12), 0))
            if roll < 0.15:
                yield who, cancel_order(former), ("cancel", (former,), {"symbol": symbols[symbol]})
                continue
            price, terms = price_of(symbol), {"new_client_order_id": id, "symbol": symbols[symbol]}
            call = ("replace", (former, quantity, price), terms)
            yield who, modify_order(id, former, quantity, price), call
            placed.append((who, id, symbol))
            continue
        who, symbol, side = rng.randrange(2), rng.choice(list(symbols)), rng.choice([BUY, SELL])
        price = price_of(symbol)
        lasting = rng.choice(["day"] * 5 + list(TIMES_IN_FORCE))
        terms, fields = {"client_order_id": id}, {}
        if roll > 0.95:
            price, lasting, fields = None, "ioc", {"OrdType": "1"}
        elif roll > 0.9:
            terms["stop_price"] = price
            fields = {"OrdType": "4", "StopPx": price}
        else:
            placed.append((who, id, symbol))
        terms["time_in_force"], fields["TimeInForce"] = lasting, TIMES_IN_FORCE[lasting]
        call = ("buy" if side == BUY else "sell", (symbols[symbol], quantity, price), terms)
        yield who, new_order(id, side, quantity, symbol, price or 0, **fields), call


@pytest.mark.parametrize(
    ("seed", "count"), [(0, 250), *(pytest.param(n, 3000, marks=pytest.mark.slow) for n in (1, 2))]
)
def test_a_random_flow_gives_the_same_trades_as_through_grpc(own_venue, seed, count):
    flow = list(random_flow(random.Random(seed), count, UNIT_1))
    venues = [own_venue(settlements={"VX/V6": 100, "VX/X6": 100}) for _ in range(2)]
    boe, grpc = ([venue.firm(name) for name in ("ACME", "BETA")] for venue in venues)
    clients = [venues[0].client(firm=firm) for firm in boe]
    for who, message, (method, arguments, terms) in flow:
        clients[who].ask(message)
        with suppress(Rejected):
            getattr(grpc[who], method)(*arguments, **terms)

    def outcome(firm):
        names = {o.order_id: o.client_order_id for o in firm.orders(include_ended=True)}
        trades = [
            [t.symbol, t.quantity, t.price, t.condition, t.aggressor]
            + [party and names[party.order_id] for party in (t.buyer, t.seller)]
            for t in firm.trades()
        ]
        return trades, sorted((o.client_order_id, o.price, o.leaves) for o in firm.orders())

    for client, ours, theirs in zip(clients, boe, grpc, strict=True):
        assert outcome(ours) == outcome(theirs)
        assert len(ours.trades()) > count / 10
        client.ask()
        assert_fills_are_the_trades(client.received, ours)


def assert_fills_are_the_trades(messages, firm):
    """A firm's trades have a spread's legs, and not the spread."""
    fills = [m for m in messages if m.fields.get("MultilegReportingType") in ("1", "2")]
    assert Counter((m.ExecId, m.Side, m.LastShares, m.LastPx) for m in fills) == Counter(
        (trade.trade_id, side, trade.quantity, trade.price)
        for trade in firm.trades()
        for side, party in ((BUY, trade.buyer), (SELL, trade.seller))
        if party
    )


class Persistent:
    """A firm's system: it logs in again, and sends again what the exchange has not processed."""

    def __init__(self, venue, firm, unit):
        self.venue, self.firm = venue, firm
        self.client = venue.client(unit, firm=firm)
        self.requests, self.earlier = [], []

    @property
    def messages(self):
        return [message for message in self.earlier + self.client.received if message.sequence]

    def send(self, message):
        self.requests.append(message)
        with suppress(OSError):
            self.client.send(message)

    def catch_up(self):
        while True:
            mark = f"end-{len(self.requests)}"
            self.send(cancel_order(mark))
            try:
                return self.client.until("CancelRejected", ClOrdId=mark)
            except Closed:
                self.client.close()
            self.earlier = self.messages
            self.client = self.venue.login(self.client.session, len(self.earlier))
            self.client.send(*self.requests[self.client.sent :])


def survive_kills(venue, seed, kills):
    rng = random.Random(seed)
    unit, symbols = [(2, UNIT_2), (1, UNIT_1)][seed % 2]
    systems = [Persistent(venue, firm, unit) for firm in (venue.ours, venue.theirs)]
    flow = random_flow(rng, 10**6, symbols)
    for victims in rng.sample(kills, len(kills)):
        for _ in range(rng.randint(20, 120)):
            who, message, _ = next(flow)
            systems[who].send(message)
            if rng.random() < 0.02:
                systems[who].catch_up()
        time.sleep(rng.choice([0, 0.002, 0.01]))
        for victim in victims.split():
            venue.exchange.crash(victim)
        for system in systems:
            system.catch_up()
    for system in systems:
        system.catch_up()
        messages = system.messages
        assert [message.sequence for message in messages] == list(range(1, len(messages) + 1))
        system.client.logout()
        assert sequenced(venue.login(system.client.session).replayed) == sequenced(messages)

        acks = [message for message in messages if message.name == "OrderAcknowledgement"]
        entered = system.firm.orders(include_ended=True)
        assert sorted(ack.OrderId for ack in acks) == sorted(order.order_id for order in entered)
        assert len({ack.ClOrdId for ack in acks}) == len(acks)
        # Nothing refuses a plain Day limit order, so none may be missing.
        plain = [m for m in map(decode, system.requests) if m.name == "NewOrder"]
        plain = {m.ClOrdId for m in plain if (m.OrdType, m.TimeInForce) == ("2", "0")}
        assert plain <= {ack.ClOrdId for ack in acks}
        assert_fills_are_the_trades(messages, system.firm)


KILLS = ["gateway", "matching", "redis gateway", "redis matching gateway"]


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 8))]
)
def test_kills_lose_and_repeat_nothing(own_venue, seed):
    survive_kills(own_venue(snapshots=seed % 4 < 3), seed, KILLS * (1 if seed < 2 else 4))


@pytest.mark.slow
def test_kills_lose_and_repeat_nothing_on_kafka(own_venue, kafka, redis_url, forked):
    survive_kills(own_venue(snapshots=True, kafka=kafka, redis=redis_url), 0, KILLS * 2)


def test_a_gateway_that_dies_is_a_disconnect(own_venue):
    venue = own_venue()
    canceling, keeping = venue.client(cancel_on_disconnect="all"), venue.client()
    canceling.ask(buy("a"))
    keeping.ask(new_order("kept", BUY, 5, VX2, 17))
    with venue.exchange.outage("gateway"):
        assert canceling.until_closed() == keeping.until_closed() == []
        with pytest.raises((OSError, Closed)):
            logged_in(keeping.session)
        venue.exchange.wait_until(lambda: live(venue.ours) == ["kept"], 15)
        venue.theirs.sell("VX/X6", 2, 17)
    canceling, keeping = venue.login(canceling.session), venue.login(keeping.session)
    assert brief(canceling.replayed) == ["ack a 5", "canceled a A"]
    assert brief(keeping.replayed) == ["ack kept 5", "fill kept 2@17 A 3"]

    assert said(canceling, buy("b")) == ["ack b 5"]
    venue.exchange.crash("gateway")
    again = venue.login(canceling.session, 3)
    assert brief(again.replayed or [again.receive()]) == ["canceled b A"]
    assert live(venue.ours) == ["kept"]


def test_a_session_outlives_the_matching_engine(own_venue):
    venue = own_venue()
    canceling, keeping = venue.client(cancel_on_engine_disconnect="all"), venue.client()
    canceling.ask(buy("a"))
    keeping.ask(buy("kept"))
    with venue.exchange.outage("matching"):
        keeping.send(buy("waiting"))
    assert heard(keeping, 1) == ["ack waiting 5"]
    assert heard(canceling, 1) == ["canceled a A"]
    assert live(venue.ours) == ["kept", "waiting"]


def test_a_delay_and_a_refusal_reach_a_session(venue):
    client, other = venue.client(), venue.client(firm=venue.theirs)
    name = venue.ours.port().firm
    venue.exchange.refuse_next(name)
    venue.exchange.refuse_next(name, "halted")
    assert said(other, buy("a")) == ["ack a 5"]
    assert said(client, buy("a"), buy("a"), buy("a")) == ["rejected a K", "rejected a H", "ack a 5"]
    venue.exchange.delay(name, 0.4)
    began = time.monotonic()
    assert said(client, buy("b"), cancel_order("b")) == ["ack b 5", "canceled b U"]
    assert time.monotonic() - began >= 0.4
    venue.exchange.delay(name, 0)
