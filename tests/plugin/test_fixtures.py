"""The fixtures, used as a user's test uses them."""

import asyncio
from datetime import date
from decimal import Decimal

import grpc
import pytest

import lasalle
from lasalle_proto.v1 import matching_pb2, matching_pb2_grpc

pytestmark = pytest.mark.exchange(settlements={"VX/U6": "20.00"})


def test_by_default_the_clock_stands_in_regular_hours(exchange):
    clock = exchange.clock.read()
    assert (clock.mode, f"{clock.time:%F %R}") == ("manual", "2026-09-01 09:00")
    assert exchange.book("VX/U6").status.phase == "regular"
    assert exchange.firms().firms == ()


@pytest.mark.exchange(at="2026-09-07 10:00", speed=2)
def test_the_markers_of_a_module_and_a_test_add_up(exchange):
    clock = exchange.clock.read()
    assert (clock.speed, clock.business_day) == (2, date(2026, 9, 8))
    assert exchange.book("VX/U6").status.upper_limit == Decimal("34.00")


def test_a_blocking_system_with_its_own_grpc_client_can_trade(exchange):
    firm = exchange.firm("ACME")
    order = matching_pb2.NewOrder(
        request_id="1", symbol="VX/U6", side=matching_pb2.SIDE_BUY, quantity=5, price=179000
    )
    with grpc.insecure_channel(exchange.addresses["matching"]) as channel:
        matching_pb2_grpc.MatchingServiceStub(channel).PlaceOrder(
            order, metadata=[("authorization", f"Bearer {firm.token}")], timeout=30
        )
    assert exchange.book("VX/U6").bids == ((Decimal("17.90"), 5),)


def test_an_order_survives_a_crash(exchange):
    firm = exchange.firm("ACME")
    order = firm.buy("VX/U6", 5, "17.90")
    exchange.crash("matching")
    assert firm.order(order).status == "open"


def test_without_a_market_the_error_says_how_to_get_one(exchange):
    with pytest.raises(AttributeError, match="market=True"):
        exchange.market.step()


async def test_the_async_twin_keeps_the_order_of_commands_and_follows_feeds(async_exchange):
    firm = await async_exchange.firm("ACME")
    async with await firm.reports() as reports:
        outcomes = await asyncio.gather(*[firm.buy("VX/U6", 1, "17.90") for _ in range(20)])
        async for report in reports:
            assert report.order_events[0].order_id == outcomes[0].order_id
            break
    assert outcomes == sorted(outcomes)
    await async_exchange.desk.halt("VX")
    with pytest.raises(lasalle.Rejected, match="halted"):
        await firm.buy("VX/U6", 1, "17.90")


async def test_the_async_twin_opens_a_feed_in_a_with_statement(async_exchange):
    async with async_exchange.market_data(symbol="VX/U6") as feed:
        assert (await feed.next(30)).snapshot
    with pytest.raises(EOFError):
        await feed.next(30)


async def test_an_async_system_connects_from_the_tests_own_loop(async_exchange):
    port = await async_exchange.firm("ACME")
    async with lasalle.connect_async(port.address, port.token) as system:
        order = await system.buy("VX/U6", 5, "17.90")
        await async_exchange.crash("session")
        await async_exchange.clock.advance_to("2026-09-01 16:00")
        assert (await system.order(order)).cancel_reason.reason == "expired"


@pytest.mark.exchange(market={"symbols": ["VX/U6"]})
def test_the_async_twin_works_in_any_loop_and_in_none(async_exchange):
    async def best_bid():
        await async_exchange.market.step()
        return (await async_exchange.book("VX/U6")).bids[0].price

    prices = [asyncio.run(best_bid()), asyncio.run(best_bid())]
    with pytest.raises(StopIteration) as finished:
        best_bid().send(None)
    assert all(abs(price - 20) < 1 for price in [*prices, finished.value.value])
