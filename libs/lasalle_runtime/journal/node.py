"""The loop that the services share: recover a journal, serve it, and recover again."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

from google.protobuf.message import DecodeError, Message

from lasalle_runtime import metrics
from lasalle_runtime.errors import Fenced, LogError, Refusal, StartupError, Unavailable, invalid
from lasalle_runtime.event_loop import Signal, cancel, race
from lasalle_runtime.faults import Faults
from lasalle_runtime.journal.batch import Batch, Request
from lasalle_runtime.journal.evidence import Evidence, Reference
from lasalle_runtime.journal.fence import Writer, new_signature
from lasalle_runtime.journal.frames import Reader, read_identity
from lasalle_runtime.journal.journaled_state import C
from lasalle_runtime.journal.peers import Peers
from lasalle_runtime.journal.recovery import Recovery, checked_state, described, references_of_state
from lasalle_runtime.journal.snapshots import Snapshots
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import ALL_JOURNALS, JOURNALS, SHARD_JOURNALS
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import RESTORE, Backend, Candidacy, Election
from lasalle_runtime.traffic import Traffic

logger = logging.getLogger(__name__)

T = TypeVar("T")
M = TypeVar("M", bound=Message)

MAX_REQUEST_ID_LENGTH = 64
RETRY_SECONDS = (0.05, 0.2, 0.5, 1.0)
# After this many unexpected errors with no good batch between them, the error is lasting. One that
# a caller may have caused is not counted, since it goes with the call.
MOST_SURPRISES = 5
REPORT_SECONDS = 5.0


@dataclass(frozen=True)
class Host:
    """What a service is built from."""

    settings: Settings
    backend: Backend
    # Where clients reach it.
    address: str
    # Nanoseconds of real time since 1970.
    wall_time: Callable[[], int] = field(default_factory=lambda: time.time_ns)
    # All the services of a process share these two.
    faults: Faults = field(default_factory=Faults)
    traffic: Traffic = field(default_factory=Traffic)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.backend, ALL_JOURNALS if self.settings.gateways else JOURNALS)


def check_request_id(request: Request) -> None:
    if len(request.request_id) > MAX_REQUEST_ID_LENGTH:
        raise invalid(f"A request id has at most {MAX_REQUEST_ID_LENGTH} characters.")


class Node(Generic[C]):
    """Runs one journal's core in this process: recovers it, serves it, and recovers it again.

    The core observes the journals in `inputs`. Of those in `watched`, only the progress is tracked.
    """

    def __init__(
        self,
        host: Host,
        journal: str,
        new_core: Callable[[], C],
        *,
        inputs: Sequence[str] = (),
        watched: Sequence[str] = (),
        election: Election | None = None,
    ) -> None:
        self.journal = journal
        self.changed = Signal()
        self.standing_by = False
        # Called with each new term, before it takes a job.
        self.on_term: Callable[[Term[C]], None] | None = None
        self._host = host
        self._log = host.backend.log
        self._new_core = new_core
        self._inputs = inputs
        self._watched = watched
        self._election = election
        self._signature = new_signature()
        self._stopping = False
        self._surprises = 0
        self._blames_caller = False
        # What this process has seen in the journals, which they must still hold when it recovers.
        self._seen: list[Reference] = []
        self._term: Term[C] | None = None
        self._cause = f"The {journal} journal is being recovered."

    @property
    def ready(self) -> bool:
        """Whether it writes its journal, or has caught up as a standby."""
        return self._term is not None or self.standing_by

    @property
    def serving(self) -> bool:
        return self._term is not None

    @property
    def term(self) -> Term[C]:
        """The writer's present term. Raises Unavailable, with the cause, if there is none."""
        if self._term is None:
            raise Unavailable(self._cause)
        return self._term

    async def query(self, question: Callable[[C], T]) -> T:
        """Returns the core's answer, once it has read all that a caller can have been told."""
        term = self.term
        await term.peers.catch_up()
        return await term.ask(question)

    async def control(
        self, port: str, request: Request, change: Callable[[C], M], reply: type[M]
    ) -> M:
        """Makes a change once for its request id, and returns when every shard has read it."""
        check_request_id(request)
        term = self.term
        await term.peers.catch_up()
        answer = await term.submit(lambda batch: batch.control(port, request, change))
        if answer.HasField("rejection"):
            raise Refusal(answer.rejection.reason, answer.rejection.message, answer.rejection.rule)
        await term.peers.have_read(SHARD_JOURNALS, self.journal, term.awaited)
        try:
            return reply.FromString(answer.reply)
        except DecodeError:
            # Only an answer that was stored with no fingerprint can be another call's.
            raise invalid("That request id was used for another kind of call.") from None

    def stop(self) -> bool:
        """Asks `run` to return cleanly. Returns False if it has no term to finish."""
        if self._term and not self._stopping:
            self._stopping = True
            if self._term.state.core.replays_inputs:
                self._term.submit(Batch.report)
            self._term.stop()
        return self._term is not None

    async def run(self) -> None:
        """Serves the journal until stopped, and recovers after each failure that may pass."""
        failures = 0
        while not self._stopping:
            started = asyncio.get_running_loop().time()
            try:
                return await self._serve()
            except StartupError:
                raise
            except Fenced as fenced:
                if self._election is None:
                    raise
                logger.warning("%s Standing by.", fenced)
            except LogError as error:
                logger.warning("The %s journal failed, and is recovered: %s", self.journal, error)
            except Exception as error:
                self._surprises += not self._blames_caller
                if self._surprises >= MOST_SURPRISES:
                    raise StartupError(
                        f"The {self.journal} journal's writer fails each time that it recovers, "
                        f"with {described(error)}: run `lasalle verify`, and if that finds "
                        f"damage, {RESTORE}."
                    ) from error
                logger.exception("%s failed, and is recovered from its journal", self.journal)
            metrics.RECOVERIES.labels(self.journal).inc()
            failures = failures + 1 if asyncio.get_running_loop().time() - started < 5 else 0
            await asyncio.sleep(RETRY_SECONDS[min(failures, len(RETRY_SECONDS) - 1)])

    async def _serve(self) -> None:
        """Recovers, then writes and follows for one term. Raises whatever ends that term early."""
        snapshots: Snapshots[C] = Snapshots(
            self._host.backend.snapshots, self.journal, self._host.settings.snapshot_seconds
        )
        failed = False
        async with AsyncExitStack() as stack:
            try:
                # Whatever ends the term also ends the candidacy, so a standby may do better.
                election = self._election
                candidacy = (
                    await stack.enter_async_context(election(self.journal)) if election else None
                )
                term, readers = await self._recover(stack, candidacy, snapshots)
                if self.on_term:
                    self.on_term(term)
                self._set_term(term)
                logger.info("Serving %s from position %d", self.journal, term.state.position)
                await race(
                    term.write(),
                    self._look_after(term),
                    term.peers.follow_outages(),
                    *(term.follow(one, observed=one.journal in self._inputs) for one in readers),
                    *([self._lose(candidacy)] if candidacy else []),
                )
                self._cause = f"The writer of the {self.journal} journal is stopping."
            except Exception as error:
                failed = True
                self._blames_caller = self._term is not None and self._term.holds_callers_work()
                self._cause = f"The {self.journal} journal is being recovered."
                if isinstance(error, LogError):
                    self._cause = f"The {self.journal} journal cannot be written: {error}."
                raise
            finally:
                if self._term:
                    self._seen = references_of_state(self.journal, self._term.state)
                    self._term.end(self._cause)
                    if failed:
                        # Feeds still hold the term, and recovery needs the core's memory.
                        del self._term.state.core
                self._set_term(None)
        # Only now, so that a standby need not wait for it.
        await snapshots.take(term.state)

    async def _recover(
        self, stack: AsyncExitStack, candidacy: Candidacy | None, snapshots: Snapshots[C]
    ) -> tuple[Term[C], list[Reader]]:
        """Rebuilds the state and claims the journal. Returns the term and its peers' readers."""
        evidence = self._host.evidence
        state = await checked_state(snapshots, self._new_core, evidence, self._seen)
        recovery = Recovery(self._host.backend, self.journal, state, stack)
        if state.core.replays_inputs:
            recovery.input_readers(self._inputs)
        # So that damage is found before the claim, which changes the journal.
        await recovery.catch_up()
        if candidacy:
            await self._stand_by(candidacy, recovery)
            state.marks |= await evidence.check(references_of_state(self.journal, state))
        appender = await self._log.appender(self.journal)
        stack.push_async_callback(appender.close)
        writer = Writer(self._log, self.journal, appender, self._host.address, self._signature)
        await writer.claim()
        await recovery.finish(writer.epoch)
        identity = await read_identity(self._log, self.journal)
        snapshots.identify(identity, writer.epoch, self._signature)
        readers = recovery.input_readers(self._inputs)
        for name in self._watched:
            readers.append(recovery.reader(name, max(await self._log.end(name) - 1, 0)))
        peers = Peers(self._log, [*self._inputs, *self._watched], self._host.faults)
        return Term(self.journal, state, writer, peers, snapshots), readers

    async def _look_after(self, term: Term[C]) -> None:
        """Notes that a term works, and has a core that journals few inputs say how far it has read.

        Without that, nothing but a snapshot would show that a shard had lost its latest trades.
        """
        reported = dict(term.state.read)
        with suppress(Unavailable):
            if self._surprises:
                await term.peers.catch_up()
                await term.submit(lambda _: None)
                self._surprises = 0
            while term.state.core.replays_inputs:
                await asyncio.sleep(REPORT_SECONDS)
                if reported != term.state.read:
                    reported = dict(term.state.read)
                    await term.submit(Batch.report)
        await asyncio.Future()

    async def _stand_by(self, candidacy: Candidacy, recovery: Recovery[C]) -> None:
        """Follows the journal until elected, so that little is left to fold then."""
        self._cause = f"This process is a standby for {self.journal}."
        won = asyncio.ensure_future(candidacy.won())
        try:
            while not won.done():
                await recovery.catch_up()
                self._set_term(None, standing_by=not won.done())
                await asyncio.wait([won], timeout=0.2)
            won.result()
        finally:
            await cancel([won])

    async def _lose(self, candidacy: Candidacy) -> None:
        """Waits until another process is elected, and raises Fenced."""
        await candidacy.lost()
        raise Fenced(f"Another process was elected to write the {self.journal} journal.")

    def _set_term(self, term: Term[C] | None, *, standing_by: bool = False) -> None:
        self._term, self.standing_by = term, standing_by
        metrics.SERVING.labels(self.journal).set(term is not None)
        self.changed.notify()
