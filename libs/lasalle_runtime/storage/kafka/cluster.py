"""Knows which broker leads each topic, and gets requests through while brokers come and go."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from aiokafka.conn import collect_hosts
from aiokafka.errors import UnknownTopicOrPartitionError

from lasalle_runtime.addresses import join_address
from lasalle_runtime.errors import LogError
from lasalle_runtime.event_loop import Signal, cancel, patience
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka.connections import Address, Connections
from lasalle_runtime.storage.kafka.errors import Suspected, check, lost
from lasalle_runtime.storage.kafka.metadata import Topic, View, ViewRequest, read_view

T = TypeVar("T")

# A call fails once no broker has answered anything for this long.
SILENCE_SECONDS = 10
# While some broker answers, a call outlasts Kafka's choice of a new leader.
FAILOVER_SECONDS = 30
# A suspected error is lasting once it has come back for this long.
SUSPICION_SECONDS = 1.5
# At the start, the addresses are wrong if each has failed for this long.
FIRST_CONTACT_SECONDS = 1
# Each broker is asked for its view this often, and sooner while a call is in trouble.
VIEW_SECONDS = 2
HURRIED_VIEW_SECONDS = (0.01, 0.01, 0.02, 0.02, 0.05, 0.05, 0.1)
RETRY_SECONDS = (0.02, 0.02, 0.02, 0.05, 0.05, 0.1, 0.2)


class Cluster:
    """The brokers, as one process sees them.

    Each broker is asked for its view by a task of its own, so a silent one delays no other. Of the
    leaders that they name, the one with the latest epoch counts.
    """

    def __init__(self, settings: Settings, topics: Sequence[str]) -> None:
        self.connections = Connections(settings)
        self._settings = settings
        self._view_request = ViewRequest(topics)
        self._bootstrap: set[Address] = set()
        self._watchers: dict[Address, asyncio.Task[None]] = {}
        self._views: dict[Address, View] = {}
        # Why each broker that failed to give its view last time did so.
        self._failures: dict[Address, LogError] = {}
        self._topics: dict[str, Topic] = {}
        self._answers = 0
        self._hurry = Signal()

    async def connect(self) -> None:
        """Waits for the first broker's view. Raises LogError if the addresses lead to none."""
        try:
            hosts = collect_hosts(self._settings.kafka or "")
            self._bootstrap = {(host, port) for host, port, _ in hosts}
        except ValueError:
            hosts = []
        if not hosts or not all(0 < port < 65536 for _, port in self._bootstrap):
            raise LogError("give each broker as HOST:PORT, with commas between them")
        self._watch(self._bootstrap)

        def all_failed(waited: float) -> bool:
            return waited >= FIRST_CONTACT_SECONDS and self._failures.keys() >= set(self._watchers)

        try:
            async with patience(SILENCE_SECONDS, all_failed):
                while not self._views or not self._answering().keys() & self._listed():
                    self._hurry.notify()
                    await asyncio.sleep(0.005)
        except TimeoutError:
            if self._views:
                listed = ", ".join(join_address(*address) for address in sorted(self._listed()))
                raise LogError(f"the brokers advertise {listed}, where none answers") from None
            failure = self._failure()
            if isinstance(failure, Suspected):
                raise failure.confirmed() from None
            raise failure from None

    async def close(self) -> None:
        await cancel(self._watchers.values())
        await self.connections.close()

    def find(self, name: str) -> Topic | None:
        """Returns the latest news of a topic, or None if no broker that answers has it."""
        views = self._answering().values()
        if not views:
            raise self._failure()
        if any(name in view.topics for view in views):
            return self._topics[name]
        for view in views:
            if view.errors[name] != UnknownTopicOrPartitionError.errno:
                check(view.errors[name], name)
        return None

    def is_alive(self, address: Address) -> bool:
        """Whether at least half of the brokers that answer hold a broker to be alive."""
        views = self._answering().values()
        return 2 * sum(address in view.brokers for view in views) >= len(views)

    def size(self) -> int:
        """Returns how many brokers are alive, or named in LASALLE_KAFKA and not answering."""
        return len(self._listed() | (self._bootstrap - self._answering().keys()))

    def misses_a_broker(self) -> bool:
        """Whether LASALLE_KAFKA names an address that neither answers nor is in the cluster."""
        return self.size() > len(self._listed())

    async def ask_leader(self, name: str, request: Any, *, wait_seconds: float = 0) -> Any:
        """Returns the answer of a topic's leader. Raises LogError as soon as another leads."""
        topic = self.find(name)
        if topic is None:
            raise lost(f"The topic {name} has been deleted")
        if topic.leader is None:
            raise LogError(f"no broker leads {name}")
        return await self.connections.send(
            topic.leader,
            request,
            wanted=lambda: self._topics.get(name, topic).leader == topic.leader,
            wait_seconds=wait_seconds,
        )

    async def ask_any(self, request: Any, read: Callable[[Any], T]) -> T:
        """Sends a request to every broker, and returns what `read` makes of the first good answer.

        `read` raises LogError for a bad one. The request must do no harm if it arrives twice.
        """

        async def ask(address: Address) -> T:
            return read(await self.connections.send(address, request))

        addresses = self._listed() & self._answering().keys()
        if not addresses:
            raise self._failure()
        asking = [asyncio.create_task(ask(address)) for address in addresses]
        try:
            pending = set(asking)
            while pending:
                # Once one has refused, the rest get a moment, since one of them may be silent.
                timeout = None if len(pending) == len(asking) else RETRY_SECONDS[-1]
                done, pending = await asyncio.wait(
                    pending, timeout=timeout, return_when=asyncio.FIRST_COMPLETED
                )
                if not done:
                    break
                for task in done:
                    if not isinstance(task.exception(), LogError):
                        return task.result()
            failed = [task for task in asking if task.done()]
            return max(failed, key=lambda task: isinstance(task.exception(), Suspected)).result()
        finally:
            await cancel(asking)

    async def persist(self, attempt: Callable[[], Awaitable[T]], *, wait_seconds: float = 0) -> T:
        """Makes an attempt again after each LogError, and returns its result.

        Raises LogError when Kafka is away or takes too long, and StartupError for a lasting error.
        An attempt may take `wait_seconds` with nothing wrong.
        """
        answers, heard_at = self._answers, 0.0

        def all_silent(waited: float) -> bool:
            nonlocal answers, heard_at
            if waited > wait_seconds:
                self._hurry.notify()
            if answers != self._answers:
                answers, heard_at = self._answers, waited
            return waited - heard_at >= SILENCE_SECONDS

        cause, failures, suspected_seconds = "Kafka does not answer", 0, 0.0
        with suppress(TimeoutError):
            async with patience(FAILOVER_SECONDS + wait_seconds, all_silent):
                while True:
                    pause = _pause(RETRY_SECONDS, failures)
                    try:
                        return await attempt()
                    except Suspected as error:
                        if suspected_seconds >= SUSPICION_SECONDS:
                            raise error.confirmed() from None
                        suspected_seconds += pause
                    except LogError as error:
                        cause, suspected_seconds = str(error), 0.0
                    failures += 1
                    self._hurry.notify()
                    await asyncio.sleep(pause)
        raise LogError(cause)

    def _answering(self) -> dict[Address, View]:
        """Returns the views of the brokers that have not failed since they gave them."""
        if not self._failures:
            return self._views
        return {at: view for at, view in self._views.items() if at not in self._failures}

    def _listed(self) -> set[Address]:
        """Returns the addresses of the brokers that any answering broker holds to be alive."""
        return {address for view in self._answering().values() for address in view.brokers}

    def _failure(self) -> LogError:
        """Returns the error that best says why no broker answers."""
        if not self._failures:
            return LogError("no broker answers")
        failure = max(self._failures.values(), key=lambda error: isinstance(error, Suspected))
        return type(failure)(str(failure))

    def _watch(self, addresses: set[Address] | frozenset[Address]) -> None:
        for address in addresses - self._watchers.keys():
            self._watchers[address] = asyncio.create_task(self._follow(address))

    async def _follow(self, address: Address) -> None:
        """Keeps one broker's view fresh, until the broker has left the cluster."""
        hurried = 0
        while True:
            try:
                view = read_view(await self.connections.send(address, self._view_request))
            except LogError as error:
                self._failures[address] = error
                self.connections.forget(address)
                # Its last view may be the newest, until the others have seen it go.
                if self._answering() and address not in self._listed():
                    self._views.pop(address, None)
                    if address not in self._bootstrap:
                        del self._failures[address], self._watchers[address]
                        return
            else:
                self._answers += 1
                self._failures.pop(address, None)
                self._views.pop(address, None)  # So that the freshest view comes last.
                self._views[address] = view
                self._choose_leaders()
                self._watch(view.brokers)
            await asyncio.sleep(_pause(HURRIED_VIEW_SECONDS, hurried))
            try:
                async with asyncio.timeout(VIEW_SECONDS):
                    await self._hurry.wait()
                hurried += 1
            except TimeoutError:
                hurried = 0

    def _choose_leaders(self) -> None:
        """Takes for each topic the news with the latest leader epoch, and of that the freshest."""
        topics: dict[str, Topic] = {}
        for view in self._views.values():
            for name, topic in view.topics.items():
                if name not in topics or topic.leader_epoch >= topics[name].leader_epoch:
                    topics[name] = topic
        self._topics = topics


def _pause(pauses: Sequence[float], count: int) -> float:
    """Returns the pause after that many others. The last is repeated."""
    return pauses[min(count, len(pauses) - 1)]
