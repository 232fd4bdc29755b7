"""What a service gives to the shared loop."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar


class Core(ABC):
    """The state behind one journal. A Refusal or a RulebookError must leave it unchanged."""

    # True if the state depends on inputs that the core's own records do not repeat. Recovery then
    # observes them again, up to where each entry had read, before it folds that entry. Inputs
    # from different journals may come in another order than they first did.
    replays_inputs: ClassVar[bool] = False
    # It goes up when an earlier release would misread the core's snapshots.
    snapshot_format: ClassVar[int] = 1
    # True if somebody waits for each record of its inputs, so that they must not be left to gather.
    follows_closely: ClassVar[bool] = False

    @abstractmethod
    def observe(self, journal: str, position: int, record: bytes) -> None:
        """Takes in a record of another journal."""

    @abstractmethod
    def decide(self) -> list[bytes]:
        """Returns the records that follow from all since the last call. They are already applied.

        It is called after each input record and each call, and never in recovery.
        """

    def conclude(self) -> list[bytes]:
        """Does what `decide` does, at the end of a batch. Every input entry so far is whole."""
        return self.decide()

    @abstractmethod
    def fold(self, record: bytes) -> None:
        """Applies one of its own records in recovery, without deciding anything again."""

    @abstractmethod
    def snapshot(self) -> bytes:
        """Returns the serialized state, or what the slices leave of it."""

    @abstractmethod
    def restore(self, state: bytes) -> None:
        """Fills a new core from the slices and the snapshot, joined."""

    def snapshot_slices(self) -> Iterator[bytes]:
        """Yields the bulk of a large state in parts, between which work goes on.

        `snapshot` is called after the last.
        """
        return iter(())

    def restore_slices(self, slices: list[bytes]) -> Iterator[None]:
        """Fills a new core from the slices and the snapshot, and yields after each short step.

        It may empty the list as it goes, to free their memory.
        """
        self.restore(b"".join(slices))
        yield

    def journaled(self, position: int, record: bytes) -> None:  # noqa: B027
        """Tells the core where one of its records is stored, live and in recovery."""

    def awaits_readers(self, journal: str) -> bool:
        """Whether a wait for an entry of `journal` also covers this service's response to it.

        If so, a caller who waits on that entry goes on only once others have read the response.
        """
        return False

    def idle_seconds(self) -> float | None:
        """Returns how long until `decide` has work with no input, or None if it never will."""
        return None
