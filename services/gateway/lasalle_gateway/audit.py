"""Derives the gateway's messages from its journal again, and compares them with those it sent."""

from lasalle_gateway.core import GatewayCore
from lasalle_gateway.merge import INPUTS
from lasalle_proto.v1.journal_pb2 import Entry
from lasalle_runtime.journal.frames import Reader
from lasalle_runtime.journal.journaled_state import JournaledState
from lasalle_runtime.storage.interfaces import Log


class GatewayAudit:
    def __init__(self, log: Log) -> None:
        self._state = JournaledState(GatewayCore())
        self._inputs = {journal: Reader(log, journal) for journal in INPUTS}

    async def check_entry(self, position: int, entry: Entry) -> str | None:
        """Returns what is wrong with the next entry, if anything is."""
        await self._state.fold(position, entry, self._inputs)
        if self._state.core.mismatches:
            return "the journal gives other sequenced messages than were sent"
        return None

    async def aclose(self) -> None:
        for reader in self._inputs.values():
            await reader.aclose()
