"""Does one fault to a real process, sees that it bites, and times the orders while it lasts."""

import asyncio
import math
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import grpc

from lasalle_proto.v1 import matching_pb2 as matching
from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub
from lasalle_runtime.names import SHARD_JOURNALS
from tests.chaos import network, plan
from tests.chaos.deployment import NAMESPACE
from tests.chaos.liveness import (
    GOES_ON_SECONDS,
    PATIENCE_SECONDS,
    RESUME_SECONDS,
    Outage,
    Stuck,
    in_time,
)
from tests.chaos.traffic import CONTRACTS

# A fault is watched well past its target, to tell by how much it misses.
WATCH_SECONDS = 60
# Longer than the session after which Kafka drops a silent member from an election.
ELECTION_SECONDS = 7


class Faults:
    def __init__(self, deployment, traffic, chance, report):
        """`report` takes each fault's Outage, and a few words on it."""
        self._deployment = deployment
        self._traffic = traffic
        self._chance = chance
        self._report = report
        self._tempting = []

    async def stop_trading(self, kind):
        """Does a fault that stops trading. Returns once it is healed, and orders flow."""
        if kind.victim == plan.BROKER:
            await self._lose_broker(kind)
        elif kind.victim == plan.ACTIVE:
            await self._lose_active_matcher(kind)
        else:
            await self._stop_everything(kind)
        await in_time(f"orders after healing: {kind}", self._traffic.flows(), RESUME_SECONDS)

    async def pass_by(self, kinds, seconds):
        """Does faults that trading must go on through, all at once, each for about `seconds`."""
        victims = [await self._victim(kind) for kind in kinds]
        names = [victim.name for victim in victims]
        lanes = [lane for lane in self._traffic.traders if lane.front not in names]

        async def one(kind, victim):
            lasting = seconds * self._chance.uniform(1, 1.3)
            if kind.victim == plan.STANDBY and kind.harm != plan.KILLED:
                lasting = max(lasting, ELECTION_SECONDS)
            await self._in_mid_flight()
            async with self._harmed(victim, kind.harm):
                await self._watch(kind, victim.name, GOES_ON_SECONDS, lanes, lasting)

        await asyncio.gather(*map(one, kinds, victims))

    async def collect_answers(self):
        """Waits for the orders that were sent straight to a matcher while it was harmed."""
        while self._tempting:
            await self._tempting.pop()

    async def _victim(self, kind):
        deployment = self._deployment
        if kind.victim == plan.FRONT:
            return self._chance.choice(deployment.fronts)
        if kind.victim != plan.STANDBY:
            return getattr(deployment, kind.victim)
        return await in_time("a matcher to stand by", self._standby())

    async def _standby(self):
        """Returns the matcher that writes no shard. If both write some, one hands its own over."""
        while True:
            (_, most), (other, fewest) = await self._deployment.matchers_by_shards()
            if len(most) == len(SHARD_JOURNALS) and not fewest:
                await self._traffic.flows()
                return other
            if fewest:
                await asyncio.to_thread(other.process.terminate)
                other.process.start()
                await other.ready()
            await asyncio.sleep(0.2)

    async def _lose_broker(self, kind):
        """The victim leads a shard's journal."""
        journal = self._chance.choice(SHARD_JOURNALS)
        kafka = self._deployment.kafka
        broker = await asyncio.to_thread(kafka.leader_of, f"{NAMESPACE}.{journal}")
        await self._in_mid_flight()
        async with self._harmed(broker, kind.harm):
            note = f"broker {broker.number}, the leader of {journal}"
            await self._watch(kind, note, RESUME_SECONDS)
        if kind.harm != plan.KILLED:
            await self._rejoin(kind)

    async def _rejoin(self, kind):
        """Waits for a broker that is back, so that the next faults are not blamed for its return.

        Kafka holds up writes again from when it hears from the broker until that has caught up.
        """
        traffic, healed = self._traffic, time.monotonic()
        await in_time("every replica to be in sync", self._deployment.in_sync())
        await in_time("orders to flow with every replica in sync", traffic.flows())
        seconds = traffic.flow.outage(traffic.traders, healed, time.monotonic())
        if seconds > RESUME_SECONDS:
            raise Stuck(f"{kind}: when it came back, orders waited {seconds:.1f} s")

    async def _lose_active_matcher(self, kind):
        (matcher, shards), _ = await self._deployment.matchers_by_shards()
        if not shards:
            raise Stuck("stuck: no matcher says that it writes a shard")
        channel = matcher.channel()
        await in_time(f"a connection to {matcher.name}", channel.channel_ready())
        async with AsyncExitStack() as harms:
            harm = kind.harm
            if harm == plan.KILLED_WITH_SESSION:
                harm = plan.KILLED
                await harms.enter_async_context(self._harmed(self._deployment.session, harm))
            await self._in_mid_flight()
            await harms.enter_async_context(self._harmed(matcher, harm))
            self._tempting.append(asyncio.create_task(self._tempt(channel, shards[0])))
            await self._watch(kind, f"{matcher.name}, with shards {shards}", RESUME_SECONDS)

    async def _tempt(self, channel, shard):
        """Leaves an order with the replaced matcher, which must not confirm it falsely."""
        symbol, price, _ = CONTRACTS[shard]
        order = matching.NewOrder(
            client_order_id=f"tempting-{time.monotonic_ns()}",
            symbol=symbol,
            side=matching.SIDE_BUY,
            quantity=1,
            price=int(price * 10_000),
        )
        token = next(iter(self._traffic.traders.values())).token
        async with channel:
            with suppress(grpc.RpcError):
                outcome = await MatchingServiceStub(channel).PlaceOrder(
                    order, metadata=[("authorization", f"Bearer {token}")], timeout=WATCH_SECONDS
                )
                if outcome.order_id:
                    self._traffic.told.order(order.client_order_id, outcome)

    async def _stop_everything(self, kind):
        """Nothing can flow during these, so the time counts from the restart."""
        deployment = self._deployment
        is_kafka = kind.victim == plan.ALL_BROKERS
        # A snapshot matters only at a start, so every service is down while it is harmed.
        victims = deployment.kafka.brokers if is_kafka else deployment.services
        if not is_kafka:
            await in_time("every journal to have a snapshot", self._snapshots_are_stored())
        await self._in_mid_flight()
        for victim in victims:
            victim.process.kill()
        if not is_kafka:
            await self._harm_snapshots(kind.harm)
        for victim in victims:
            victim.process.start()
        await self._watch(kind, "timed from the restart", PATIENCE_SECONDS)

    async def _snapshots_are_stored(self):
        keys = list(map(_snapshot_key, self._deployment.journals))
        async with self._deployment.redis.client() as redis:
            while await redis.exists(*keys) < len(keys):  # noqa: ASYNC110
                await asyncio.sleep(0.2)

    async def _harm_snapshots(self, harm):
        async with self._deployment.redis.client() as redis:
            if harm == plan.WIPED:
                await redis.flushall()
                return
            for key in map(_snapshot_key, self._deployment.journals):
                value = bytearray(await redis.hget(key, "value"))
                value[self._chance.randrange(len(value))] ^= 1
                await redis.hset(key, "value", bytes(value))

    async def _in_mid_flight(self):
        """Returns while orders are on their way."""
        self._traffic.hurry()
        await asyncio.sleep(self._chance.uniform(0, 0.03))

    @asynccontextmanager
    async def _harmed(self, victim, harm):
        """Harms a process until the block ends. Raises if the harm would do, or did, nothing."""
        process, machine = victim.process, victim.machine
        if not process.is_running():
            raise Stuck(f"the process at {victim.address} had ended by itself")
        if harm == plan.KILLED:
            process.kill()
            yield
            process.start()
        elif harm == plan.FROZEN:
            process.freeze()
            yield
            process.thaw()
        else:
            brokers = [one.machine for one in self._deployment.kafka.brokers if one is not victim]
            await asyncio.to_thread(network.cut, machine, () if harm == plan.CUT_OFF else brokers)
            yield
            if not await asyncio.to_thread(network.mend, machine):
                raise RuntimeError(f"The cut of {victim.address} dropped no packet.")

    async def _watch(self, kind, note, target, lanes=None, lasting=0.5):
        """Waits until orders flow, and still flow `lasting` seconds later. Reports the outage."""
        traffic, began = self._traffic, time.monotonic()
        lanes = lanes or list(traffic.traders)
        since = began
        try:
            async with asyncio.timeout(max(target, WATCH_SECONDS)):
                await traffic.flows(lanes)
                await asyncio.sleep(lasting)
                since = time.monotonic()
                await traffic.flows(lanes)
            ended = time.monotonic()
            seconds = traffic.flow.outage(lanes, began, ended)
            if seconds > target:
                slow = [one for one in lanes if traffic.flow.outage([one], began, ended) > target]
                note += f"; late: {', '.join(map(str, slow))}"
        except TimeoutError:
            seconds = math.inf
            silent = ", ".join(map(str, traffic.flow.silent(lanes, since)))
            note += f"; after {time.monotonic() - began:.0f} s, still silent: {silent}"
        self._report(Outage(str(kind), seconds, target), note)


def _snapshot_key(journal):
    return f"{NAMESPACE}:snapshot:{journal}"
