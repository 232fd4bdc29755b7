"""Divides a client's message of commands among the matching processes."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lasalle.client.network import Network
from lasalle.front.shards import EVERY, SOME, body_of, shard_of
from lasalle.front.upstream import by_process
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_runtime.turns import pause

# A guess at a mistyped product is costly, so a longer message gets none.
MAX_GUESSES = 20
# Only these kinds of command can concern every shard.
_SWEEPING = frozenset(("mass_cancel", "unlock"))


@dataclass
class Copies:
    """The outcomes of one command that went to several places."""

    awaited: int
    outcomes: list[pb.Outcome] = field(default_factory=list)


@dataclass
class Parcel:
    """A message for one process."""

    encoded: bytes
    # How many of its commands, counted from the end, have no outcome yet.
    unanswered: int
    copies: Copies | None = None
    # The shards that it is for, if it is one of a command's copies.
    shards: tuple[int, ...] = ()
    # It has been written to a process, so its commands may have taken effect.
    sent: bool = False

    def remainder(self) -> pb.Commands:
        """Returns the message, without the commands that have been answered."""
        message = pb.Commands.FromString(self.encoded)
        del message.commands[: len(message.commands) - self.unanswered]
        return message


def divide(
    network: Network, writers: tuple[str, ...], message: pb.Commands, encoded: bytes
) -> Iterator[tuple[str, Parcel]]:
    """Yields a message's parcels with their addresses, in an order that is right for each shard."""
    commands = message.commands
    if message.HasField("shard"):
        # Any process can refuse a shard that does not exist.
        yield writers[message.shard % len(writers)], Parcel(encoded, len(commands))
        return
    if len(set(writers)) == 1 and _SWEEPING.isdisjoint(
        [command.WhichOneof("command") for command in commands]
    ):
        yield writers[0], Parcel(encoded, len(commands))
        return
    runs: dict[str, list[pb.Command]] = {}
    for command in commands:
        pause()
        shard = shard_of(network, body_of(command), guesses=len(commands) <= MAX_GUESSES)
        if shard not in (EVERY, SOME):
            runs.setdefault(writers[shard], []).append(command)
            continue
        yield from _parcels(runs)
        runs = {}
        yield from _copies(writers, command, shard)
    yield from _parcels(runs)


def divide_again(
    network: Network, writers: tuple[str, ...], parcel: Parcel
) -> Iterator[tuple[str, Parcel]]:
    """Yields what is unanswered of a parcel as new ones, for where the shards are now."""
    if parcel.copies is None:
        message = parcel.remainder()
        yield from divide(network, writers, message, message.SerializeToString())
        return
    groups = by_process(writers, parcel.shards)
    parcel.copies.awaited += len(groups) - 1
    for address, shards in groups.items():
        yield address, Parcel(parcel.encoded, 1, parcel.copies, shards)


def _parcels(runs: dict[str, list[pb.Command]]) -> Iterator[tuple[str, Parcel]]:
    for address, commands in runs.items():
        yield address, Parcel(pb.Commands(commands=commands).SerializeToString(), len(commands))


def _copies(
    writers: tuple[str, ...], command: pb.Command, reach: int
) -> Iterator[tuple[str, Parcel]]:
    """Yields a copy of a command for each shard, or for each process that may have its order."""
    groups = list(by_process(writers).values())
    if reach == EVERY:
        # Naming each shard keeps any from being missed if it moves to another process.
        groups = [(shard,) for shards in groups for shard in shards]
    copies = Copies(len(groups))
    for shards in groups:
        message = pb.Commands(commands=[command], shard=shards[0] if reach == EVERY else None)
        yield writers[shards[0]], Parcel(message.SerializeToString(), 1, copies, shards)
