"""The gateway's Trade streams, which carry the commands of many sessions to one shard."""

from collections import Counter
from collections.abc import Iterable

from lasalle_matching.core import ShardCore
from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_rulebook.errors import quoted
from lasalle_runtime.errors import Unavailable, forbidden, invalid
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.serving.access import TRADE_DESK, TRADER, Caller


class Relay:
    """One stream. `streams` counts, by shard and port, all the streams that stand for a session."""

    def __init__(self, streams: Counter[tuple[int, str]]) -> None:
        self._streams = streams
        self._logged_in: set[tuple[int, str]] = set()
        self._term: Term[ShardCore] | None = None
        self._has_failed = False

    def admit(self, commands: Commands, caller: Caller, term: Term[ShardCore]) -> Caller:
        """Takes in who is logged in, and returns the port that a message's commands are from."""
        if caller.role != TRADE_DESK:
            raise forbidden("Only the gateway sends for a session.")
        if not commands.HasField("shard") or (commands.commands and not commands.port):
            raise invalid("A message for a session names its shard and its port.")
        self._term = self._term or term
        if term is not self._term:
            raise Unavailable("The shard has been recovered since this stream began.")
        if commands.HasField("logged_in"):
            self._stand_for((commands.shard, port) for port in commands.logged_in.ports)
        return Caller(commands.port, commands.port.partition("/")[0], TRADER, caller.firms)

    def check(self, core: ShardCore, port_id: str) -> None:
        """Raises unless a session's commands can be carried out now, and in their order."""
        port = core.state.participants.ports.get(port_id)
        if self._has_failed or port is None:
            raise Unavailable("The shard is not yet ready for this session.")
        if not port.is_session:
            raise forbidden(f"{quoted(port_id)} is not a session's port.")

    def fail(self) -> None:
        """Notes that a message was not carried out, so that no later one overtakes it."""
        self._has_failed = True

    def end(self) -> list[tuple[int, str]]:
        """Returns the shards and ports of the sessions that no other stream stands for."""
        was_logged_in = sorted(self._logged_in)
        self._stand_for([])
        return [session for session in was_logged_in if not self._streams[session]]

    def _stand_for(self, sessions: Iterable[tuple[int, str]]) -> None:
        self._streams -= Counter(self._logged_in)
        self._logged_in = set(sessions)
        self._streams.update(self._logged_in)
