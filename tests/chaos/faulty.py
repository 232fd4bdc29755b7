"""A log and a snapshot store in memory, which fail at every step at which real ones can."""

import asyncio
from collections import Counter, defaultdict

from lasalle_runtime.errors import LogError, SnapshotError
from lasalle_runtime.event_loop import Signal

APPEND_FAULTS = (
    "refused",
    "acknowledgement lost",
    "stored late",
    "killed before storing",
    "killed after storing",
    "frozen before storing",
    "frozen after storing",
)
SNAPSHOT_FAULTS = ("snapshot lost", "snapshot corrupted", "snapshot stale", "snapshot store down")
SILENT_STORE = "snapshot store silent"
SILENT_LOG = "log silent"
# After this long with no answer, a real log or store gives up.
DEADLINE_SECONDS = 10


class World:
    """What outlives a process, and the dice."""

    def __init__(self, chance):
        self.chance = chance
        self.fault_rate = 0.0
        self.faults = Counter()
        # When the last fault that takes time is over, and when the log answers again.
        self.healed_at = 0.0
        self.silent_until = 0.0
        self.crashes = set()
        self.journals = defaultdict(list)
        self.snapshots = defaultdict(list)
        self.appended = defaultdict(Signal)

    def draw(self, faults, scale=1.0):
        if self.chance.random() >= self.fault_rate * scale:
            return None
        fault = self.chance.choice(faults)
        self.faults[fault] += 1
        return fault

    def lasting(self, shortest, longest):
        """Returns how long a fault lasts, in seconds."""
        seconds = self.chance.uniform(shortest, longest)
        self.healed_at = max(self.healed_at, _now() + seconds)
        return seconds

    def store(self, journal, value):
        self.journals[journal].append(value)
        self.appended[journal].notify()
        return len(self.journals[journal]) - 1


class FaultyLog:
    """One process's connection to the log. A process that is None has no faults."""

    rest_seconds = 0.05

    def __init__(self, world, process=None):
        self._world = world
        self._process = process

    async def appender(self, journal):
        return FaultyAppender(self, journal)

    async def append(self, journal, values):
        world = self._world
        fault = world.draw(APPEND_FAULTS) if self._process else None
        if self._process and _now() >= world.silent_until and world.draw([SILENT_LOG], scale=0.002):
            world.silent_until = _now() + world.lasting(1, 4 * DEADLINE_SECONDS)
        struck = world.chance.randrange(len(values))
        offsets = []
        for index, value in enumerate(values):
            now = fault if index == struck else None
            await self._travel(now, "before storing")
            if now == "stored late":
                delay = world.lasting(0, 0.5)
                asyncio.get_running_loop().call_later(delay, world.store, journal, value)
            elif now != "refused":
                offsets.append(world.store(journal, value))
            await self._travel(now, "after storing")
            if now in ("refused", "acknowledgement lost", "stored late"):
                raise LogError(now)
        return offsets

    async def read(self, journal, offset):
        values = self._world.journals[journal]
        while True:
            while offset >= len(values):
                await self._world.appended[journal].wait()
            await self._travel()
            if self._process and self._world.draw(["read failed"], scale=0.02):
                raise LogError("read failed")
            stored = list(enumerate(values[offset : offset + 500], offset))
            offset += len(stored)
            yield stored

    async def end(self, journal):
        await self._travel()
        return len(self._world.journals[journal])

    async def _travel(self, fault=None, step=None):
        if fault == f"killed {step}":
            self._process.kill()
        elif fault == f"frozen {step}":
            self._process.freeze(self._world.lasting(0.1, 3))
        await asyncio.sleep(self._world.chance.uniform(0, 0.002))
        if self._process:
            silence = self._world.silent_until - _now()
            if silence > 0:
                await asyncio.sleep(min(silence, DEADLINE_SECONDS))
            await self._process.thawed.wait()
            if silence > DEADLINE_SECONDS:
                raise LogError(SILENT_LOG)


class FaultyAppender:
    def __init__(self, log, journal):
        self._log = log
        self._journal = journal

    async def append(self, values):
        return await self._log.append(self._journal, values)

    async def close(self):
        pass


class FaultySnapshots:
    place = "the snapshots"

    def __init__(self, world):
        self._world = world

    async def load(self, journal):
        await self._perhaps_fall_silent()
        history, chance = self._world.snapshots[journal], self._world.chance
        possible = [one for one in SNAPSHOT_FAULTS if one != "snapshot stale" or len(history) > 1]
        fault = self._world.draw(possible) if history else None
        if fault == "snapshot store down":
            raise SnapshotError(fault)
        if not history or fault == "snapshot lost":
            return None
        _, value = chance.choice(history[:-1]) if fault == "snapshot stale" else history[-1]
        if fault == "snapshot corrupted":
            place = chance.randrange(len(value))
            return [value[:place], bytes([value[place] ^ 1]), value[place + 1 :]]
        return [value]

    async def save(self, journal, position, pieces):
        await self._perhaps_fall_silent()
        history = self._world.snapshots[journal]
        if not history or history[-1][0] <= position:
            history.append((position, b"".join(pieces)))

    async def discard(self, journal):
        self._world.snapshots[journal].clear()

    async def _perhaps_fall_silent(self):
        if self._world.draw([SILENT_STORE], scale=0.05):
            await asyncio.sleep(self._world.lasting(1, DEADLINE_SECONDS))
            raise SnapshotError(SILENT_STORE)


def _now():
    return asyncio.get_running_loop().time()
