"""Outages, dropped streams, late replies and forced refusals, on both back ends."""

import asyncio
import time

import pytest

import lasalle
from lasalle import PortSettings, Quote
from lasalle.stack import StackOptions
from lasalle.stack.plan import Plan
from lasalle.stack.sandbox import opened
from lasalle.testing import start
from lasalle_proto.v1 import matching_pb2 as api
from tests.support.fronts import Deployment, at_one_address, command, outcomes_of
from tests.support.systems import SYMBOL, listener, running
from tests.support.wire import (
    ACME,
    DESK,
    RIVAL,
    START,
    Code,
    Wire,
    drain,
    journal_faults,
    order,
    until,
    wired,
)

FAULTS = {
    "Disconnect": {"firm": "ACME"},
    "Delay": {"firm": "ACME", "seconds": 60},
    "RefuseNext": {"firm": "ACME"},
    "StartOutage": {"service": "matching"},
    "EndOutage": {"service": "matching"},
    "Crash": {"service": "matching"},
    "Reset": {},
}


@pytest.fixture
def anywhere(servers, forked):
    with start(at="2026-09-08 14:00", settlements={SYMBOL: "18.00"}, **servers) as exchange:
        yield exchange


def test_an_outage_lasts_and_the_day_goes_on_without_the_service(anywhere):
    firm = anywhere.firm("ACME")
    kept = firm.buy(SYMBOL, 1, "17.00", time_in_force="gtc")
    day = firm.buy(SYMBOL, 1, "17.00")
    with anywhere.outage("matching"):
        hasty = lasalle.connect(firm.address, firm.token, timeout=0.5)
        with hasty, pytest.raises(lasalle.Unavailable):
            hasty.book(SYMBOL)
        anywhere.clock.advance_to("2026-09-08 17:30", quiet=0)
        late = anywhere.firm("LATE")
        anywhere.desk.halt("FBT")
    assert [firm.order(one).status for one in (kept, day)] == ["open", "canceled"]
    assert late.sell(SYMBOL, 1, "17.00").filled == 1
    assert firm.book("FBT/U6").status.phase == "halted"


def test_a_product_waits_for_its_prices_while_settlement_is_down(exchange):
    with exchange.outage("settlement"):
        exchange.clock.advance_to("2026-09-01 17:30")
        assert exchange.book(SYMBOL).status.phase == "queuing"
    assert exchange.book(SYMBOL).status.phase == "extended"


@pytest.mark.exchange(market={"symbols": [SYMBOL]})
def test_every_service_can_be_down_at_once_and_the_market_comes_back(exchange):
    firm = exchange.firm("ACME")
    with (
        exchange.outage("matching"),
        exchange.outage("session"),
        exchange.outage("risk"),
        exchange.outage("settlement"),
    ):
        for refused in (lambda: exchange.start_outage("risk"), exchange.step_market):
            with pytest.raises(lasalle.Rejected, match="in_outage"):
                refused()
    assert firm.buy(SYMBOL, 1, "18.50").filled == 1


async def test_an_outage_ends_though_its_block_fails(async_exchange):
    with pytest.raises(KeyError):
        async with async_exchange.outage("risk"):
            raise KeyError
    assert await async_exchange.firm("ACME")


def test_a_waiting_move_gives_a_system_time_to_come_back(anywhere):
    with running(listener, anywhere.firm("ACME")):
        anywhere.wait_until(lambda: anywhere.orders(firm="ACME"), timeout=30)
        for fault in (lambda: anywhere.disconnect("ACME"), lambda: anywhere.crash("matching")):
            fault()
            anywhere.clock.wait_for_quiet(0)
            assert [one.streams for one in anywhere.activity() if one.firm == "ACME"] == [2]


def test_a_disconnect_sets_off_cancel_on_disconnect_for_that_firm_alone(anywhere):
    settings = PortSettings(cancel_on_disconnect="all")
    firm, rival = (anywhere.firm(name, settings=settings) for name in ("ACME", "RIVAL"))
    order = firm.buy(SYMBOL, 1, "17.00")
    rival.buy(SYMBOL, 1, "17.00")
    with firm.reports() as reports:
        anywhere.disconnect("ACME")
        assert anywhere.order(order, firm="ACME").cancel_reason.reason == "disconnected"
        assert reports.next(30).order_events[0].kind == "canceled"
    assert len(rival.orders()) == 1
    assert firm.buy(SYMBOL, 1, "17.00").status == "open"


async def test_a_disconnect_ends_every_kind_of_stream_at_any_port():
    async with wired(allow_faults=True) as direct, at_one_address(direct.stack.address) as one:
        streams = {}
        for wire in (direct, one):
            streams[wire.open("StreamReports", ACME)] = 4
            streams[wire.open("StreamMarketData", ACME, symbol="VX/X6")] = 1
            streams[wire.open("StreamAlerts", ACME)] = 1
            streams[wire.open("StreamClock", ACME)] = 1
            streams[wire.open("Trade", ACME)] = 0
        for stream, opening in streams.items():
            await stream.initial_metadata()
            await drain(stream, opening)
        await one.ok("Disconnect", firm="ACME")
        for answer in await asyncio.gather(*map(drain, streams)):
            assert (answer.code, answer.reason) == (Code.UNAVAILABLE, "disconnected")


def test_a_delay_makes_one_firms_replies_late_until_it_is_ended(anywhere):
    firm, rival = anywhere.firm("ACME"), anywhere.firm("RIVAL")
    anywhere.delay("ACME", seconds=0.3)
    anywhere.crash("matching")
    for call in (lambda: firm.buy(SYMBOL, 1, "17.00"), firm.positions, firm.orders):
        began = time.monotonic()
        call()
        assert time.monotonic() - began >= 0.29
    anywhere.delay("ACME", seconds=60)
    assert rival.sell(SYMBOL, 1, "17.00").filled == 1
    anywhere.delay("ACME", seconds=0)
    assert firm.position(SYMBOL) == 1


@pytest.mark.timeout(50)
async def test_a_delayed_command_acts_at_once_and_its_reply_keeps_its_place():
    async with wired(allow_faults=True) as wire:
        await wire.ok("Delay", firm="ACME", seconds=60)
        stream = wire.open("Trade", ACME)
        for number in range(20):
            await stream.write(api.Commands(commands=[command(f"{number}", **order())]))
            await until(lambda count=number + 1: has_bids(wire, count))
        reading = asyncio.create_task(outcomes_of(stream, 21))
        assert not (await asyncio.wait([reading], timeout=0.1))[0]
        await wire.ok("Delay", firm="ACME", seconds=0)
        await stream.write(api.Commands(commands=[command("20", **order())]))
        assert [one.request_id for one in await reading] == [f"{number}" for number in range(21)]


async def has_bids(wire, count):
    return sum(bid.quantity for bid in (await wire.ok("GetBook", symbol="VX/X6")).bids) == count


def test_refuse_next_refuses_one_order_command_in_any_shard(anywhere):
    firm, rival = anywhere.firm("ACME"), anywhere.firm("RIVAL")
    resting = firm.buy(SYMBOL, 1, "17.00")
    anywhere.refuse_next("ACME", reason="order_rate")
    anywhere.refuse_next("ACME", reason="net_limit")
    rival.buy(SYMBOL, 1, "17.00")
    firm.cancel(resting)
    with pytest.raises(lasalle.Rejected, match=r"order_rate \(Rule 513A\(h\)\)"):
        firm.buy("FBT/U6", 1, "80000")
    with pytest.raises(lasalle.Rejected, match="net_limit"):
        firm.quote([Quote(SYMBOL, "buy", 1, "17.00")])
    assert firm.orders() == []
    firm.buy(SYMBOL, 1, "17.00")
    anywhere.crash("matching")
    assert sorted((one.reason, one.forced) for one in anywhere.refusals()) == [
        ("net_limit", True),
        ("order_rate", True),
    ]


async def test_a_repeat_neither_uses_a_forced_refusal_up_nor_adds_one():
    async with wired(allow_faults=True) as wire:
        first = await wire.ok("PlaceOrder", ACME, request_id="old", **order())
        for _ in range(2):
            await wire.ok("RefuseNext", request_id="once", firm="ACME", reason="killed")
        assert (await wire.call("Delay", DESK, request_id="once", firm="ACME")).reason == (
            "request_id_used"
        )
        assert await wire.ok("PlaceOrder", ACME, request_id="old", **order()) == first
        for _ in range(2):
            answer = await wire.call("PlaceOrder", ACME, request_id="new", **order())
            assert answer.reason == "killed"
        await wire.ok("PlaceOrder", ACME, request_id="newer", **order())
        assert await journal_faults(wire.stack.backend.log) == {}


def test_a_fault_that_names_nothing_real_is_refused_with_a_hint(exchange):
    exchange.firm("ACME")
    for fault, complaint in [
        (lambda: exchange.disconnect("ACEM"), "unknown_firm.*Did you mean ACME"),
        (lambda: exchange.disconnect(""), "name one"),
        (lambda: exchange.delay("ACME", seconds=-1), "0 to 60 seconds"),
        (lambda: exchange.delay("ACME", seconds=float("inf")), "0 to 60 seconds"),
        (lambda: exchange.refuse_next("ACME", reason="order_rat"), "Did you mean order_rate"),
        (lambda: exchange.start_outage("kafka"), "use one of session, matching"),
        (exchange.step_market, "no_market"),
    ]:
        with pytest.raises((lasalle.Rejected, ValueError), match=complaint):
            fault()


@pytest.mark.parametrize(
    "options", [{"desk_token": DESK}, {"allow_faults": False}], ids=["secret", "sandbox"]
)
async def test_an_exchange_that_does_not_allow_faults_takes_none(options):
    async with opened(Plan(StackOptions(at=START, **options))) as sandbox:
        token = sandbox.stack.desk_token
        async with Wire(sandbox.stack.addresses) as wire:
            await wire.ok("CreateFirm", token, firm={"name": "ACME"})
            for name, fields in FAULTS.items():
                assert (await wire.call(name, token, **fields)).reason == "faults_not_allowed"
            await wire.ok("AdvanceClock", token, next_boundary=True, quiet_seconds=1)


async def test_a_front_waits_and_passes_faults_on_but_stops_no_service(kafka, redis_url, forked):
    async with Deployment(kafka, redis_url, forked) as deployment:
        await deployment.start("session", "matching", "risk", "settlement", allow_faults=True)
        await deployment.start("front", session=deployment.addresses["session"])
        async with at_one_address(deployment.addresses["front"]) as wire:
            await wire.populate()
            token = await wire.port("ACME", "wary", settings={"cancel_on_disconnect": 2})
            await wire.ok("RefuseNext", firm="ACME")
            stream, clock = wire.open("Trade", token), wire.open("StreamClock", RIVAL)
            await stream.write(api.Commands(commands=[command(id, **order()) for id in "ab"]))
            reasons = [one.rejection.reason for one in await outcomes_of(stream, 2)]
            assert reasons == ["order_rate", ""]
            assert len((await wire.ok("ListRefusals", ACME)).refusals) == 1
            await wire.ok("Disconnect", firm="ACME")
            assert await wire.open_orders(ACME) == []
            assert (await drain(stream)).reason == "disconnected"

            move = {"local_time": "2026-10-28 16:01", "quiet_seconds": 0.2, "products": ["VX"]}
            await wire.ok("AdvanceClock", **move)
            times = []
            while "16:01" not in times:
                times.append((await clock.read()).local_time[11:16])
            assert {"15:00", "16:00"} <= set(times)
            for name in ("StartOutage", "Reset"):
                assert (await wire.call(name, DESK, **FAULTS[name])).reason == "not_local"
        async with Wire(deployment.addresses) as direct:
            assert "one address" in (await direct.call("AdvanceClock", DESK, **move)).details
