"""Keeps clients trading on a deployed exchange through rounds of faults, and judges the run."""

import asyncio
import random
import sys
import time
from collections import Counter
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import date, timedelta

import lasalle
from lasalle.verify import open_log
from lasalle_runtime.event_loop import cancel, race
from lasalle_runtime.names import SHARD_JOURNALS
from tests.chaos.checker import Result, read_records, violations
from tests.chaos.deployment import NAMESPACE, START
from tests.chaos.faults import WATCH_SECONDS, Faults
from tests.chaos.liveness import PATIENCE_SECONDS, Stuck, in_time, late
from tests.chaos.plan import plan
from tests.chaos.traffic import Traffic

ROUNDS_A_DAY = 3
# The last before a holiday, and before any of the contracts expires.
LAST_DAY = date(2026, 11, 20)
# One round in this many has long faults, which outlast the time-outs of gRPC and Kafka.
LONG_EVERY = 8
LONG_SECONDS = 12
SHORT_SECONDS = 1.5
CLIENT_SECONDS = WATCH_SECONDS + PATIENCE_SECONDS


@asynccontextmanager
async def _errands():
    """Yields a list for tasks, and cancels those that the block leaves unfinished."""
    tasks = []
    try:
        yield tasks
    finally:
        await cancel(tasks)


class Chaos:
    def __init__(self, seed, deployment, say):
        self.outages = []
        self._seed = seed
        self._deployment = deployment
        self._say = say
        self._traffic = Traffic(random.Random(seed))
        self._faults = Faults(deployment, self._traffic, random.Random(seed), self._report)
        self._today = date.fromisoformat(START.split()[0])
        self._closed_days = []

    async def run(self, count, kinds):
        self._count, self._started = count, time.monotonic()
        rounds = plan(random.Random(self._seed), count, kinds)
        try:
            async with AsyncExitStack() as clients:
                await in_time("the exchange to start", self._connect(clients))
                await race(self._break_things(rounds), self._traffic.run())
                found = await self._judge()
        except (Stuck, lasalle.Unavailable) as stuck:
            found = [str(stuck)]
        faults = Counter(one.kind for one in self.outages)
        return Result(faults, len(self._traffic.told.orders), late(self.outages) + found)

    async def _connect(self, clients):
        """Two firms go straight to the shards, one with no stream.

        One goes to each front, and one to the gateway.
        """
        deployment = self._deployment

        def connect(member, token, **options):
            connecting = lasalle.connect_async(
                member.address, token, timeout=CLIENT_SECONDS, **options
            )
            return clients.enter_async_context(connecting)

        await deployment.ready()
        self._desk = await connect(deployment.session, deployment.desk_token)
        self._traffic.add("A", await self._desk.firm("A"))
        token = (await self._desk.firm("B")).token
        self._traffic.add("B", await connect(deployment.session, token, stream=False))
        self._front_desks = {}
        for number, front in enumerate(deployment.fronts, 1):
            desk = self._front_desks[front.name] = await connect(front, deployment.desk_token)
            self._traffic.add(f"F{number}", await desk.firm(f"F{number}"), front.name)
        if deployment.gateway:
            firm, name = await desk.firm("G"), deployment.gateway.name
            await self._traffic.add_boe("G", firm, name, self._business_day)

    def _business_day(self):
        return None if self._traffic.overnight else self._today

    def _report(self, outage, note):
        self.outages.append(outage)
        minutes = (time.monotonic() - self._started) / 60
        self._say(
            f"{time.strftime('%H:%M:%S')} ({minutes:4.1f} min) fault {len(self.outages)} of "
            f"{self._count}: {outage.kind} ({note}): {outage.seconds:.1f} s"
            + (" MISSED" if late([outage]) else "")
        )

    async def _break_things(self, rounds):
        await self._settle([])
        for number, (stopping, passing) in enumerate(rounds, 1):
            # The Trade Desk works during the faults, so that they strike every service at work.
            async with _errands() as errands:
                if stopping:
                    errands.append(asyncio.create_task(self._change_things(number)))
                    await self._faults.stop_trading(stopping)
                if passing:
                    work = self._next_day(errands[:]) if number % ROUNDS_A_DAY == 1 else None
                    errands.append(asyncio.create_task(work or self._change_things(number)))
                    seconds = SHORT_SECONDS if number % LONG_EVERY else LONG_SECONDS
                    await self._faults.pass_by(passing, seconds)
                await self._settle(errands)
        await in_time("every command's outcome", self._traffic.stop())

    async def _settle(self, errands):
        """Waits until the exchange is whole again, and every part of it has been seen to work."""
        await in_time("every process to be ready, and in sync", self._deployment.ready())
        await in_time("the Trade Desk's calls made during the faults", asyncio.gather(*errands))
        await in_time("the clock to move", self._tick())
        for name, desk in {"session": self._desk, **self._front_desks}.items():
            await in_time(f"risk to answer, by way of {name}", desk.firms())
            await in_time(f"settlement to catch up, by way of {name}", desk.positions())
        await in_time("orders to flow in every lane", self._traffic.flows())
        await self._faults.collect_answers()
        self._traffic.flow.forget()

    async def _tick(self):
        before = await self._desk.clock.now()
        after = (await self._desk.clock.advance_by(timedelta(seconds=1))).time
        if after != before + timedelta(seconds=1):
            raise Stuck(f"a move of one second took the clock from {before} to {after}")

    async def _change_things(self, number):
        await asyncio.gather(
            self._desk.set_limits(lasalle.Limits(order_size=100 + number), firm="A"),
            self._desk.clock.advance_by(timedelta(seconds=1)),
        )

    async def _next_day(self, after=()):
        await asyncio.gather(*after)
        if self._today > LAST_DAY:
            return
        self._closed_days.append(self._today)
        self._today += timedelta(days=3 if self._today.weekday() == 4 else 1)
        self._traffic.overnight = True
        await self._desk.clock.advance_to(f"{self._today} {START.split()[1]}")
        self._traffic.overnight = False

    async def _judge(self):
        await in_time("the last day to close", self._next_day())
        held = await self._desk.positions()
        statements = {
            day: [line.cash for line in (await self._desk.statement(day)).lines]
            for day in self._closed_days
        }
        kafka = self._deployment.kafka.address
        log = await open_log(None, kafka, NAMESPACE)
        try:
            records = [one for name in SHARD_JOURNALS for one in await read_records(log, name)]
        finally:
            await log.close()
        positions = {(one.firm, one.symbol): one.quantity for one in held}
        found = violations(self._traffic.told, records, positions, statements)
        audit = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "lasalle", "verify", "--kafka", kafka),
            *("--namespace", NAMESPACE),
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
        )
        said, _ = await audit.communicate()
        if audit.returncode or not all(name in said.decode() for name in self._deployment.journals):
            found.append(f"lasalle verify failed, or left out a journal:\n{said.decode()}")
        return found
