"""The jobs of a journal's writer: how many go into a batch, and how their senders are answered."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final, Generic, TypeAlias, TypeVar

from lasalle_rulebook.errors import RulebookError
from lasalle_runtime.errors import Refusal, Unavailable
from lasalle_runtime.journal.fair_queue import FairQueue
from lasalle_runtime.turns import SERVICE, TURN_SECONDS, pause, running_turns

S = TypeVar("S")
T = TypeVar("T")

# A batch takes no more jobs after this long, or this soon after one sender's last job is done.
BATCH_SECONDS = 0.04
ANSWER_SECONDS = 0.004


class Unfinished:
    """What a job returns to be called again, after the other senders' jobs."""


UNFINISHED: Final = Unfinished()
Work: TypeAlias = Callable[[S], T | Unfinished]


class Jobs(Generic[S]):
    """Work that waits to be done on a subject, each with the future of its result."""

    def __init__(self) -> None:
        self._queue: FairQueue[_Job[S]] = FairQueue()
        self._done: list[tuple[asyncio.Future[Any], Any]] = []
        self._stopwatch = running_turns().stopwatch
        self._job_started = 0.0
        # Some sender's last job is in the batch under way.
        self._answer_due = False
        # A caller's job has been run, and is not yet answered.
        self.holds_callers_work = False

    def __bool__(self) -> bool:
        return bool(self._queue)

    @property
    def overdue(self) -> bool:
        """Whether the running job has had a turn, while another sender waits."""
        shared = self._queue.senders > 1 or self._answer_due
        return shared and self._stopwatch() - self._job_started >= TURN_SECONDS

    def add(self, sender: str, work: Work[S, T], future: asyncio.Future[T]) -> None:
        self._queue.add(sender, _Job(work, future, sender != SERVICE))

    def run(self, subject: S, seconds: float = BATCH_SECONDS) -> None:
        """Does the jobs that wait now, and starts none after that many seconds.

        A later job is left to the next batch, which has a later timestamp.
        """
        queue, now = self._queue, self._stopwatch()
        arrivals, ends = queue.arrivals, now + seconds
        self._answer_due = False
        while (job := queue.first(arrivals)) is not None:
            self._job_started = now
            self.holds_callers_work |= job.is_callers
            result = _result(job, subject)
            now = self._stopwatch()
            if result is not UNFINISHED:
                self._done.append((job.future, result))
            if queue.charge(now - self._job_started, finished=result is not UNFINISHED):
                self._answer_due, ends = True, min(ends, now + ANSWER_SECONDS)
            if now >= ends:
                return
            pause()
            now = self._stopwatch()

    def answer(self) -> None:
        """Gives each job that is done its result."""
        done, self._done, self.holds_callers_work = self._done, [], False
        for future, result in done:
            _resolve(future, result)

    def fail(self, cause: str) -> None:
        """Fails every job that is not yet answered, as unavailable."""
        for future in [*(future for future, _ in self._done), *(job.future for job in self._queue)]:
            _resolve(future, Unavailable(cause))


@dataclass(slots=True)
class _Job(Generic[S]):
    work: Callable[[S], Any]
    future: asyncio.Future[Any]
    is_callers: bool


def _result(job: _Job[S], subject: S) -> Any:
    """Runs a job, and returns its result or its refusal. Any other error ends the term."""
    try:
        return job.work(subject)
    except (Refusal, RulebookError) as refusal:
        return refusal
    except Exception as error:
        # The state may be half changed, so this caller must not try again.
        _resolve(job.future, error)
        raise


def _resolve(future: asyncio.Future[Any], result: Any) -> None:
    """Gives a future its result, or its error if the result is one."""
    if future.done():
        return  # Its caller has gone.
    if isinstance(result, Exception):
        future.set_exception(result)
        future.exception()  # A caller that has gone since is no cause for a warning.
    else:
        future.set_result(result)
