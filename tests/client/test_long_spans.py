"""A whole exchange whose host's clock jumps, and one that reaches the end of the rulebook."""

import asyncio
import time
from contextlib import asynccontextmanager
from datetime import timedelta

import pytest

import lasalle
from lasalle.stack import StackOptions, running
from lasalle.verify import verify
from lasalle_rulebook.times import SECOND, from_ns, parse_time
from lasalle_runtime.host_clock import COMPARE_EVERY
from lasalle_runtime.names import JOURNALS

FRIDAY = "2026-10-30 10:00"
MINUTE = timedelta(minutes=1)


class Host:
    """A host whose clock starts on a Friday morning, with an exchange's data folder."""

    def __init__(self, folder):
        self._folder = folder
        self._shift = parse_time(FRIDAY) - time.time_ns()

    async def jump(self, **span):
        self._shift += int(timedelta(**span).total_seconds()) * SECOND
        await asyncio.sleep(1.5 * COMPARE_EVERY / SECOND)

    def time(self):
        return time.time_ns() + self._shift

    @asynccontextmanager
    async def exchange(self, **options):
        async with (
            running(StackOptions(data=self._folder, wall_time=self.time, **options)) as stack,
            lasalle.connect_async(stack.address, stack.desk_token) as exchange,
        ):
            yield exchange
            findings = [await verify(stack.backend.log, name, lambda *_: None) for name in JOURNALS]
            assert [finding.fault for finding in findings if finding.fault] == []


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path)


async def assert_near(exchange, expected, within=MINUTE):
    """Session and matching are both at about that time."""
    for reading in (await exchange.clock.now(), (await exchange.book("VX/F7")).time):
        assert abs(reading - from_ns(parse_time(expected))) < within


async def test_a_real_clock_follows_a_jump_only_once_it_is_accepted(host):
    async with host.exchange() as exchange:
        firm = await exchange.firm("ACME")
        order = await firm.buy("VX/X6", 1, "18")
        await host.jump(days=3)
        await assert_near(exchange, FRIDAY)
        assert (await exchange.clock.read()).host_time.day == 2
        assert (await firm.order(order)).status == "open"

        assert (await exchange.clock.accept_host_clock()).host_time is None
        await assert_near(exchange, from_ns(host.time()))
        assert (await firm.order(order)).status == "canceled"


async def test_a_real_clock_waits_for_an_accepted_jump_backwards_even_across_a_restart(host):
    async with host.exchange() as exchange:
        await host.jump(hours=-1)
        earlier = await exchange.clock.now()
        assert await exchange.clock.now() > earlier
        held = (await exchange.clock.accept_host_clock()).time
    async with host.exchange() as exchange:
        reading = await exchange.clock.read()
        assert (reading.time, reading.host_time) == (held, None)
        times = [(await exchange.book("VX/F7")).time for _ in range(2)]
        assert times[0] == times[1]


@pytest.mark.parametrize("days", [30, -30])
async def test_a_fast_clock_goes_on_evenly_through_a_jump_and_its_acceptance(host, days):
    async with host.exchange(at=parse_time(FRIDAY), speed=10) as exchange:
        await host.jump(days=days)
        await assert_near(exchange, FRIDAY, 10 * MINUTE)
        accepted = await exchange.clock.accept_host_clock()
        await assert_near(exchange, FRIDAY, 10 * MINUTE)
        assert accepted.host_time is None and await exchange.clock.now() > accepted.time


async def test_a_restart_believes_a_weekend_but_not_a_month(host):
    async with host.exchange() as exchange:
        await (await exchange.firm("ACME")).buy("VX/X6", 1, "18", time_in_force="gtc")
    await host.jump(days=30)
    async with host.exchange() as exchange:
        await assert_near(exchange, FRIDAY)
        assert (await exchange.clock.read()).host_time
    await host.jump(days=-27)
    async with host.exchange() as exchange:
        await assert_near(exchange, from_ns(host.time()))
        assert [order.symbol for order in await exchange.orders(firm="ACME")] == ["VX/X6"]


async def test_a_running_clock_stops_where_the_rulebook_ends(host):
    async def assert_at_the_end(exchange):
        front = await exchange.calendar.contracts("VX")
        for reading in (await exchange.clock.now(), (await exchange.book(front[-1].symbol)).time):
            assert f"{reading:%F %T}" == "2099-12-31 16:04:59"
        assert (await exchange.statement()).complete

    async with host.exchange(at=parse_time("2099-12-31 10:00"), speed=100_000) as exchange:
        await asyncio.sleep(0.3)
        await assert_at_the_end(exchange)
        with pytest.raises(lasalle.Rejected, match="outside the rulebook"):
            await exchange.clock.advance_by("1h")
    async with host.exchange(speed=100_000) as exchange:
        await assert_at_the_end(exchange)
