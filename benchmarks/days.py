"""Simulated days: how fast a quiet week passes, and whether memory stays level over twenty."""

import time
from collections.abc import AsyncIterator
from datetime import timedelta
from statistics import median

import lasalle
from benchmarks.deployed import Servers, deployed
from benchmarks.load import flood
from benchmarks.measure import Line, Size, resident_bytes
from lasalle.stack import StackOptions, running
from lasalle.stack.runners import Child
from lasalle_rulebook import Rulebook
from lasalle_rulebook.times import parse_time
from lasalle_runtime.names import SERVICES
from tests.support import flow

WEEK = timedelta(days=7)
BUSINESS_DAYS = 20
# Ended orders and outcomes are kept through the next Business Day, so memory fills for a while.
FILLING_DAYS = 5
OPERATIONS_A_DAY = 50_000


async def quiet_week(size: Size) -> AsyncIterator[Line]:
    """Every listed contract has a price, so every one is settled each day."""
    day = Rulebook().timetable("2026-10-26")
    futures = [listed for listed in day.products if listed.product.kind == "future"]
    prices = {contract.symbol: "100" for listed in futures for contract in listed.contracts}
    seconds = []
    for _ in range(size.rounds):
        async with (
            running(StackOptions(at=parse_time("2026-10-25 12:00"))) as stack,
            lasalle.connect_async(stack.address, stack.desk_token) as exchange,
        ):
            await exchange.desk.load_prior_prices(prices)
            started = time.perf_counter()
            await exchange.clock.advance_by(WEEK)
            seconds.append(time.perf_counter() - started)
    detail = f"{median(seconds):.2f} s for a week of {len(prices)} contracts"
    yield Line(
        "simulated_vs_real", WEEK.total_seconds() / median(seconds), detail, at_least=300_000
    )


async def steady_days(servers: Servers) -> AsyncIterator[Line]:
    operations = flow.order_flow(9, OPERATIONS_A_DAY)
    used: dict[str, list[int]] = {service: [] for service in SERVICES}
    async with deployed(servers) as exchange:
        rulebook, clock = Rulebook(), exchange.desk.clock
        for number in range(BUSINESS_DAYS):
            await flood(exchange.stream, flow.as_messages(operations, f"{number}-"))
            next_day = rulebook.timetable((await clock.read()).business_day).next_date
            await clock.advance_to(f"{next_day} 07:00")
            await exchange.all_have_read()
            for service, runner in exchange.stack.runners.items():
                assert isinstance(runner, Child) and runner.process
                used[service].append(resident_bytes(runner.process.pid))
    for service, daily in used.items():
        early, late = median(daily[FILLING_DAYS:][:5]), median(daily[-5:])
        detail = f"{late / 1e6:.0f} MB on days 16 to 20 against {early / 1e6:.0f} MB on 6 to 10"
        yield Line(f"{service}_memory_growth", late / early, detail, at_most=1.1)
