"""The four services in one process, on a faulty log and virtual time. A seed replays a run."""

import asyncio
import importlib
import itertools
import logging
import random
from contextlib import aclosing
from functools import cache
from unittest import mock

from lasalle.verify import verify
from lasalle_proto.v1 import matching_pb2 as matching
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1 import settlement_pb2 as settlement
from lasalle_rulebook.times import MINUTE, parse_time
from lasalle_runtime.errors import Fenced, LogError, Unavailable
from lasalle_runtime.event_loop import cancel, race
from lasalle_runtime.journal import frames
from lasalle_runtime.journal.node import Host
from lasalle_runtime.names import JOURNALS, SERVICES
from lasalle_runtime.serving.access import TRADE_DESK, TRADER, Caller
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from tests.chaos.checker import Result, Told, read_records, violations
from tests.chaos.faulty import FaultyLog, FaultySnapshots, World
from tests.chaos.liveness import RESUME_SECONDS, Stuck, in_time
from tests.chaos.virtual_time import VirtualLoop

START = "2026-10-26 09:00"
DAYS = ("2026-10-26", "2026-10-27", "2026-10-28")
FIRMS = ("A", "B", "C")
SYMBOL = "VX/X6"
MESSAGES_A_DAY = 25
# Faults come in storms, each with its own chance that an append fails.
FAULT_RATES = (0.1, 0.3, 0.5, 0.5)
LONGEST_STORM_SECONDS = 20
DESK = Caller("/desk", "", TRADE_DESK, {})
CLOCK = session.GetClockRequest()
# So small that most entries span several frames.
PART_BYTES = 600
GIVE_UP_SECONDS = 36_000


@cache
def settings_for(shards):
    return Settings(at=START, snapshot_seconds=0.5, shards=shards)


class Process:
    def __init__(self, world, service, *, shards, faulty=True):
        self._world = world
        self.thawed = asyncio.Event()
        self.thawed.set()
        backend = Backend(FaultyLog(world, self if faulty else None), FaultySnapshots(world))
        host = Host(settings_for(shards), backend, "")
        built = importlib.import_module(f"lasalle_{service}.service").build(host)
        self.api = built.api
        self.task = asyncio.create_task(self._run(built.nodes))

    def kill(self):
        self.task.cancel()
        self.thawed.clear()

    def freeze(self, seconds):
        self.thawed.clear()
        asyncio.get_running_loop().call_later(seconds, self.thawed.set)

    async def _run(self, nodes):
        try:
            await race(*(node.run() for node in nodes))
        except Fenced:
            return
        except Exception as error:
            # No fault here is a lasting one, so none may end a process.
            self._world.crashes.add(f"a process ended: {error!r}")


class Simulation:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.world = World(self.chance)
        self.told = Told()
        self.processes = {service: [] for service in SERVICES}
        # A future for each call that has no answer yet.
        self._unanswered = []

    async def run(self):
        other_shards = Process(self.world, "matching", faulty=False, shards=(1, 2, 3))
        supervisor = asyncio.create_task(self._supervise())
        try:
            await in_time("the firms' ports", self._open_ports())
            await in_time("the end", race(self._trade_for_days(), self._storms()), GIVE_UP_SECONDS)
            await self._calm()
            found = await in_time("the positions and statements", self._judge())
        except Stuck as stuck:
            records = await read_records(FaultyLog(self.world), "matching-0")
            found = [str(stuck), *violations(self.told, records, None, {})]
        finally:
            running = [one.task for processes in self.processes.values() for one in processes]
            await cancel([supervisor, other_shards.task, *running])
        found += sorted(self.world.crashes)
        frames = len(self.world.journals["matching-0"])
        return Result(dict(self.world.faults), len(self.told.orders), found, frames)

    async def _storms(self):
        while True:
            self.world.fault_rate = self.chance.choice(FAULT_RATES)
            await asyncio.sleep(self.chance.uniform(1, LONGEST_STORM_SECONDS))
            await self._calm()

    async def _calm(self):
        """Stops the faults. Once they are over, every waiting call and service must answer."""
        self.world.fault_rate = 0
        waiting = list(self._unanswered)
        seconds = max(self.world.healed_at - asyncio.get_running_loop().time(), 0) + RESUME_SECONDS
        await in_time("answers after the faults had ended", self._all_answer(waiting), seconds)

    async def _all_answer(self, waiting):
        if waiting:
            await asyncio.wait(waiting)
        book, firms = matching.GetBookRequest(symbol=SYMBOL), risk.ListFirmsRequest()
        positions = settlement.GetPositionsRequest()
        await asyncio.gather(
            self._call("session", lambda api: api.get_clock(CLOCK, DESK)),
            self._call("matching", lambda api: api.get_book(book, DESK)),
            self._call("risk", lambda api: api.list_firms(firms, DESK)),
            self._call("settlement", lambda api: api.get_positions(positions, DESK)),
        )

    async def _supervise(self):
        """Starts a process where there is none, or only frozen ones. Those then thaw beside it."""
        while True:
            for service, processes in self.processes.items():
                processes[:] = [process for process in processes if not process.task.done()]
                if not any(process.thawed.is_set() for process in processes):
                    processes.append(Process(self.world, service, shards=(0,)))
            await asyncio.sleep(0.2)

    async def _call(self, service, attempt):
        answered = asyncio.get_running_loop().create_future()
        self._unanswered.append(answered)
        try:
            return await self._persist(service, attempt)
        finally:
            self._unanswered.remove(answered)
            answered.set_result(None)

    async def _persist(self, service, attempt):
        """Sends again, to any process that might be the one, until there is an answer."""
        for failures in itertools.count():
            await asyncio.sleep(self.chance.uniform(0, min(0.05 * (1 + failures), 0.5)))
            if self.processes[service]:
                try:
                    async with asyncio.timeout(4):
                        return await attempt(self.chance.choice(self.processes[service]).api)
                except (Unavailable, LogError, TimeoutError):
                    continue

    async def _open_ports(self):
        for name in FIRMS:
            firm = risk.CreateFirmRequest(request_id=name, firm={"name": name}, unlimited=True)
            port = risk.OpenPortRequest(request_id=f"{name}/", firm=name, name="1", token=name)
            await self._call("risk", lambda api, firm=firm: api.create_firm(firm, DESK))
            await self._call("risk", lambda api, port=port: api.open_port(port, desk_of(port.firm)))

    async def _trade_for_days(self):
        for day in DAYS:
            await asyncio.gather(*(self._trade(firm, day) for firm in FIRMS), self._limit(day))
            move = session.AdvanceClockRequest(request_id=day, by_nanoseconds=24 * 60 * MINUTE)
            await self._call("session", lambda api, move=move: api.advance_clock(move, DESK))

    async def _limit(self, day):
        for turn in range(3):
            limits = {"order_size": self.chance.randint(4, 9)}
            request = risk.SetLimitsRequest(request_id=f"{day}-{turn}", firm="A", limits=limits)
            await self._call(
                "risk", lambda api, request=request: api.set_limits(request, desk_of("A"))
            )

    async def _trade(self, firm, day):
        caller, resting = Caller(f"{firm}/1", firm, TRADER, {}), []
        for turn in range(MESSAGES_A_DAY):
            sent = {
                name: self._command(name, resting)
                for name in (f"{firm}-{day}-{turn}-{n}" for n in range(self.chance.randint(1, 6)))
            }
            message = matching.Commands(shard=0, commands=sent.values())
            outcomes = await self._call("matching", lambda api, m=message: exchange(api, m, caller))
            for outcome in outcomes:
                refused = outcome.HasField("rejection")
                if sent[outcome.request_id].HasField("cancel"):
                    self.told.cancels.update([] if refused else [outcome.order_id])
                elif refused:
                    self.told.refused.add(outcome.request_id)
                else:
                    self.told.order(outcome.request_id, outcome)
                    resting.append(outcome.order_id)

    def _command(self, name, resting):
        if resting and self.chance.random() < 0.3:
            return matching.Command(cancel={"request_id": name, "order_id": resting.pop()})
        order = matching.NewOrder(
            request_id=name,
            client_order_id=name,
            symbol=SYMBOL,
            side=self.chance.choice([matching.SIDE_BUY, matching.SIDE_SELL]),
            quantity=self.chance.randint(1, 9),
            price=180_000 + 500 * self.chance.randint(-3, 3),
        )
        return matching.Command(new_order=order)

    async def _judge(self):
        # Until every frozen process has thawed and every late frame is in.
        await asyncio.sleep(5)
        everyone = settlement.GetPositionsRequest()
        held = await self._call("settlement", lambda api: api.get_positions(everyone, DESK))
        statements = {}
        for day in DAYS:
            request = settlement.GetStatementRequest(business_day=day)
            statement = await self._call(
                "settlement", lambda api, r=request: api.get_statement(r, DESK)
            )
            statements[day] = [line.cash for line in statement.lines]
        log = FaultyLog(self.world)
        positions = {(one.firm, one.symbol): one.quantity for one in held.positions}
        found = violations(self.told, await read_records(log, "matching-0"), positions, statements)
        clock = await self._call("session", lambda api: api.get_clock(CLOCK, DESK))
        if clock.time != parse_time(START) + len(DAYS) * 24 * 60 * MINUTE:
            found.append(f"a move of the clock was lost or doubled: it is {clock.local_time}")
        for name in JOURNALS:
            if fault := (await verify(log, name, lambda *_: None)).fault:
                found.append(f"{name}: {fault}")
        return found


def desk_of(firm):
    return Caller(DESK.port, "", TRADE_DESK, {firm: risk.Firm(name=firm)})


async def exchange(api, message, caller):
    async def messages():
        yield message

    async with aclosing(api.trade(messages(), caller)) as replies:
        return matching.Outcomes.FromString(await anext(replies)).outcomes


class _Crashes(logging.Handler):
    """A service logs an error only for a fault of its own."""

    def __init__(self):
        super().__init__(logging.ERROR)
        self.messages = []

    def emit(self, record):
        self.messages.append(self.format(record))


def simulate(seed):
    logger, crashes = logging.getLogger("lasalle_runtime"), _Crashes()
    with (
        mock.patch.object(frames, "PART_BYTES", PART_BYTES),
        mock.patch.multiple(logger, handlers=[crashes], propagate=False),
        asyncio.Runner(loop_factory=VirtualLoop) as runner,
    ):
        result = runner.run(Simulation(seed).run())
    result.violations += crashes.messages
    return result
