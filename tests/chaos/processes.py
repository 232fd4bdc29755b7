"""Keeps clients trading on real processes, Kafka and Redis, while it breaks them one by one."""

import asyncio
import itertools
import os
import random
import signal
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import grpc
from redis.asyncio import Redis

import lasalle
from lasalle.stack.runners import Child
from lasalle.verify import verify
from lasalle_proto.v1 import matching_pb2 as matching
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub
from lasalle_proto.v1.session_pb2_grpc import SessionServiceStub
from lasalle_runtime.event_loop import race
from lasalle_runtime.names import JOURNALS, SANDBOX_DESK_TOKEN
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.deployed import open_deployed
from tests.chaos.checker import Told, read_records, violations
from tests.chaos.simulator import Result
from tests.support.runners import LOOPBACK, free_port

START = "2026-10-05 09:00"
# In two shards, and far from expiry.
SYMBOLS = {"VX/F7": (180_000, 500), "MGTN/F7": (5_000_000, 100)}
FIRMS = ("A", "B", "C")
PROCESSES = {"session": "session", "risk": "risk", "settlement": "settlement"}
MATCHERS = {"matching-a": "matching", "matching-b": "matching"}
PATIENCE_SECONDS = 120
FAULTS_A_DAY = 4


class Chaos:
    def __init__(self, seed, kafka, redis, say, runner=Child):
        self.chance = random.Random(seed)
        self.told = Told()
        self.faults = Counter()
        self._kafka, self._redis, self._say = kafka, redis, say
        self._settings = Settings(
            kafka=kafka.address,
            redis=redis.url,
            at=START,
            snapshot_seconds=1,
            log_level="ERROR",
            election=True,
        )
        self._children = {name: runner(service) for name, service in (PROCESSES | MATCHERS).items()}
        self._ports = {name: free_port() for name in self._children}
        self._days = []
        self._kinds = {
            "kill session": lambda: self._kill("session"),
            "kill risk": lambda: self._kill("risk"),
            "kill settlement": lambda: self._kill("settlement"),
            "kill the active matcher": self._kill_active,
            "freeze and thaw the active matcher": self._freeze_active,
            "restart Kafka": lambda: asyncio.to_thread(kafka.restart),
            "wipe Redis": self._wipe_redis,
            "corrupt the snapshots": self._corrupt_snapshots,
        }

    async def run(self, count):
        try:
            await asyncio.gather(*map(self._start, self._children))
            address = f"{LOOPBACK}:{self._ports['session']}"
            connecting = lasalle.connect_async(
                address, SANDBOX_DESK_TOKEN, timeout=PATIENCE_SECONDS
            )
            async with connecting as self._exchange:
                self._traders = [await self._exchange.firm(name) for name in FIRMS]
                await race(self._break_things(count), *map(self._trade, FIRMS, self._traders))
                return await self._judge()
        finally:
            await asyncio.gather(*(child.kill() for child in self._children.values()))

    async def _start(self, name):
        await self._children[name].start(
            self._settings.model_copy(update={"port": self._ports[name]})
        )

    async def _trade(self, firm, trader):
        resting = []
        for number in itertools.count():
            names = [f"{firm}-{number}-{n}" for n in range(self.chance.randint(1, 5))]
            resting += await asyncio.gather(*(self._order(trader, name) for name in names))
            if order_id := resting.pop(self.chance.randrange(len(resting))):
                with suppress(lasalle.Rejected):
                    self.told.cancels.add((await trader.cancel(order_id)).order_id)
            await asyncio.sleep(0.05)

    async def _order(self, trader, name):
        symbol, (middle, tick) = self.chance.choice(list(SYMBOLS.items()))
        price = Decimal(middle + tick * self.chance.randint(-3, 3)).scaleb(-4)
        send = self.chance.choice([trader.buy, trader.sell])
        try:
            outcome = await send(symbol, self.chance.randint(1, 9), price, client_order_id=name)
        except lasalle.Rejected:
            self.told.refused.add(name)
            return None
        self.told.order(name, outcome)
        return outcome.order_id

    async def _break_things(self, count):
        """Each round has every kind of fault once."""
        rounds = (
            self.chance.sample(list(self._kinds), len(self._kinds)) for _ in itertools.count()
        )
        for number, kind in enumerate(
            itertools.islice(itertools.chain.from_iterable(rounds), count)
        ):
            await self._trading_goes_on()
            self._say(f"fault {number + 1} of {count}: {kind} ({len(self.told.orders)} confirmed)")
            # The clock moves during some faults, so that they strike settlement at work too.
            moving = [self._next_day()] if number % FAULTS_A_DAY == 0 else []
            await asyncio.gather(self._kinds[kind](), *moving)
            self.faults[kind] += 1
        await self._trading_goes_on()

    async def _trading_goes_on(self):
        goal = len(self.told.orders) + 30
        async with asyncio.timeout(PATIENCE_SECONDS):
            while len(self.told.orders) < goal:  # noqa: ASYNC110
                await asyncio.sleep(0.05)

    async def _next_day(self):
        clock = await self._exchange.clock.read()
        self._days.append(clock.business_day)
        await self._exchange.clock.advance_by(timedelta(days=3 if clock.time.weekday() == 4 else 1))

    async def _kill(self, name):
        await self._children[name].kill()
        await self._start(name)

    async def _kill_active(self):
        await self._kill(await self._active())

    async def _active(self):
        async with grpc.aio.insecure_channel(self._exchange.address) as channel:
            directory = await SessionServiceStub(channel).GetDirectory(
                session.GetDirectoryRequest(), metadata=bearer(SANDBOX_DESK_TOKEN), timeout=30
            )
        return next(name for name in MATCHERS if directory.shards[0] == f":{self._ports[name]}")

    async def _freeze_active(self):
        """An order waits in the frozen process's socket, to tempt it when it thaws."""
        name = await self._active()
        pid = self._children[name].process.pid
        client_id = f"frozen-{sum(self.faults.values())}"
        order = matching.NewOrder(
            client_order_id=client_id,
            symbol="VX/F7",
            side=matching.SIDE_BUY,
            quantity=1,
            price=170_000,
        )
        async with grpc.aio.insecure_channel(f"{LOOPBACK}:{self._ports[name]}") as channel:
            await channel.channel_ready()
            os.kill(pid, signal.SIGSTOP)
            try:
                token = bearer(self._traders[0].token)
                call = MatchingServiceStub(channel).PlaceOrder(order, metadata=token, timeout=60)
                async with asyncio.timeout(PATIENCE_SECONDS):
                    while await self._active() == name:  # noqa: ASYNC110
                        await asyncio.sleep(0.2)
                await self._trading_goes_on()
            finally:
                os.kill(pid, signal.SIGCONT)
            with suppress(grpc.RpcError):
                if (outcome := await call).order_id:
                    self.told.order(client_id, outcome)

    async def _wipe_redis(self):
        await self._restart_all(lambda redis: redis.flushall())

    async def _corrupt_snapshots(self):
        async def corrupt(redis):
            for journal in JOURNALS:
                key = f"{self._settings.namespace}:snapshot:{journal}"
                if value := bytearray(await redis.hget(key, "value") or b""):
                    value[self.chance.randrange(len(value))] ^= 1
                    await redis.hset(key, "value", bytes(value))

        await self._restart_all(corrupt)

    async def _restart_all(self, meanwhile):
        """A snapshot matters only at a start, so every service is down while it is harmed."""
        await asyncio.gather(*(child.kill() for child in self._children.values()))
        async with Redis.from_url(self._redis.url) as redis:
            await meanwhile(redis)
        await asyncio.gather(*map(self._start, self._children))

    async def _judge(self):
        await self._next_day()
        held = await self._exchange.positions()
        statements = {
            day: [line.cash for line in (await self._exchange.statement(day)).lines]
            for day in self._days
        }
        backend = await open_deployed(self._settings)
        try:
            records = [
                record
                for journal in ("matching-0", "matching-3")
                for record in await read_records(backend.log, journal)
            ]
            findings = [await verify(backend.log, name, lambda *_: None) for name in JOURNALS]
        finally:
            await backend.close()
        positions = {(one.firm, one.symbol): one.quantity for one in held}
        found = violations(self.told, records, positions, statements)
        found += [f"{one.journal}: {one.fault}" for one in findings if one.fault]
        return Result(dict(self.faults), len(self.told.orders), found, len(records))


def bearer(token):
    return (("authorization", f"Bearer {token}"),)
