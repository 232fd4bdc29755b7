"""The order commands that were refused, which are found in a shard's journal when asked for."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import aclosing
from functools import partial
from itertools import zip_longest
from operator import attrgetter

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.prices import format_price
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.storage.interfaces import Log
from lasalle_runtime.turns import in_turns, pause, with_pauses

KEPT_PER_FIRM = 10_000
_SIDES = {api.SIDE_BUY: "buy", api.SIDE_SELL: "sell"}


class Refused:
    """One shard's latest refusals, by firm. Each entry of the journal is read once."""

    def __init__(self, log: Log, journal: str) -> None:
        self._log = log
        self._journal = journal
        self._position = 0
        self._reading = asyncio.Lock()
        # They are kept serialized, since a message would keep its whole record in memory.
        self._by_firm: dict[str, deque[bytes]] = defaultdict(partial(deque, maxlen=KEPT_PER_FIRM))

    def note_unjournaled(
        self, time: int, port: str, command: api.Command, rejection: Rejection
    ) -> None:
        """Keeps the refusal of a used request id. The journal has only the id's first command."""
        self._keep([_refusal(time, port, command, _body(command), rejection)])

    async def of(self, firm: str | None, position: int) -> list[api.Refusal]:
        """Returns a firm's refusals up to a position of the journal, or all firms' for None."""
        async with self._reading:
            if position > self._position:
                unread = read_entries(self._log, self._journal, self._position, position)
                async with aclosing(unread) as entries:
                    async for at, entry in entries:
                        self._keep(await in_turns(partial(_refusals_in_entry, entry.records)))
                        self._position = at
        firms = list(self._by_firm) if firm is None else [firm]
        kept = [one for name in firms for one in self._by_firm.get(name, ())]
        return await in_turns(partial(_in_time_order, kept))

    def _keep(self, refusals: Iterable[api.Refusal]) -> None:
        for refusal in refusals:
            self._by_firm[refusal.firm].append(refusal.SerializeToString())


def refusals_in(record: MatchingRecord) -> Iterator[api.Refusal]:
    """Yields the refusal of each command of a record, and of each quote of a bulk message."""
    for sent in record.commands:
        pause()
        outcomes = api.Outcomes.FromString(sent.outcomes).outcomes
        commands = api.Commands.FromString(sent.commands).commands
        for number, outcome in enumerate(outcomes):
            if outcome.HasField("rejection") or outcome.quotes:
                command = commands[number]
                quotes = command.bulk_quote.quotes[: len(outcome.quotes)]
                for part, answer in [
                    (_body(command), outcome),
                    *zip_longest(quotes, outcome.quotes),
                ]:
                    if answer.HasField("rejection"):
                        yield _refusal(record.time, sent.port, command, part, answer.rejection)


def _refusals_in_entry(records: Iterable[bytes]) -> list[api.Refusal]:
    return [one for record in records for one in refusals_in(MatchingRecord.FromString(record))]


def _in_time_order(kept: list[bytes]) -> list[api.Refusal]:
    return sorted(map(api.Refusal.FromString, with_pauses(kept)), key=attrgetter("time"))


def _body(command: api.Command) -> object:
    return getattr(command, command.WhichOneof("command") or "", None)


def _refusal(
    time: int, port: str, command: api.Command, part: object, rejection: Rejection
) -> api.Refusal:
    """Returns the refusal of a command, or of the one quote that is its `part`."""
    kind = command.WhichOneof("command") or ""
    refusal = api.Refusal(
        time=time,
        firm=port.partition("/")[0],
        port=port,
        reason=rejection.reason,
        rule=rejection.rule,
        message=rejection.message,
        forced=rejection.forced,
        command=kind,
        symbol=_symbol(part),
        sent=_spell(kind, part),
        request_id=getattr(_body(command), "request_id", ""),
        client_order_id=getattr(part, "client_order_id", ""),
    )
    if isinstance(part, api.Quote):
        refusal.request.bulk_quote.quotes.append(part)
    else:
        refusal.request.CopyFrom(command)
    return refusal


def _symbol(part: object) -> str:
    match part:
        case api.BulkQuote() if part.quotes:
            return part.quotes[0].symbol
        case api.Cross():
            return part.exposed.symbol
        case api.OffBookReport() if part.legs:
            return part.legs[0].symbol
    return getattr(part, "symbol", "")


def _spell(kind: str, part: object) -> str:
    """Returns what was sent in a few words, such as "buy 5 VX/U6 at 17.90"."""
    match part:
        case api.NewOrder() | api.Quote():
            priced = isinstance(part, api.Quote) or part.HasField("price")
            price = format_price(part.price) if priced else "market"
            return f"{_SIDES.get(part.side, 'no side')} {part.quantity} {part.symbol} at {price}"
        case api.BulkQuote() if part.quotes:
            more = f", and {len(part.quotes) - 2} more" if len(part.quotes) > 2 else ""
            return f"quotes to {', '.join(_spell(kind, one) for one in part.quotes[:2])}{more}"
        case api.Cancel() | api.Replace():
            return f"{kind} of order {part.order_id or part.client_order_id!r}"
    return kind.replace("_", " ") or "an empty command"
