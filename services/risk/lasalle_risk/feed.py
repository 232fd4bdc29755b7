"""The alerts that the log has confirmed in one term, for those who stream them."""

from collections import deque
from collections.abc import AsyncGenerator
from itertools import islice

from lasalle_proto.v1.journal_pb2 import Entry, RiskRecord
from lasalle_proto.v1.risk_pb2 import Alert, AlertList
from lasalle_risk.alerts import Board, visible
from lasalle_risk.core import RiskCore
from lasalle_runtime.errors import Refusal, Unavailable
from lasalle_runtime.journal.writer_term import Term

# A subscriber that falls this many alerts behind is cut off.
BACKLOG = 100_000
ALERTS_PER_MESSAGE = 1_000


class Feed:
    def __init__(self, term: Term[RiskCore]) -> None:
        self._term = term
        # The core's own board runs ahead of the log while a batch is being appended.
        self._board = Board()
        self._board.apply(term.state.core.board.alerts())
        self._newest_first: deque[Alert] = deque(maxlen=BACKLOG)
        self._count = 0
        term.on_entry = self._take

    async def stream(self, firm: str | None) -> AsyncGenerator[AlertList, None]:
        """Those standing, in a first message that may be empty, and then every change."""
        sent, alerts = self._count, visible(self._board.alerts(), firm)
        while True:
            for start in range(0, max(len(alerts), 1), ALERTS_PER_MESSAGE):
                yield AlertList(alerts=alerts[start : start + ALERTS_PER_MESSAGE])
            alerts = []
            while not alerts:
                alerts = visible(await self._after(sent), firm)
                sent = self._count

    async def _after(self, sent: int) -> list[Alert]:
        while sent == self._count:
            if self._term.over:
                raise Unavailable("The risk service is stopping or recovering.")
            await self._term.appended.wait()
        if self._count - sent > BACKLOG:
            raise Refusal("slow_reader", "The stream fell too far behind. Open it again.")
        return list(islice(self._newest_first, self._count - sent))[::-1]

    def _take(self, position: int, entry: Entry) -> None:
        for record in map(RiskRecord.FromString, entry.records):
            self._board.apply(record.alerts)
            self._newest_first.extendleft(record.alerts)
            self._count += len(record.alerts)
