"""What happened on an exchange, for a failing test to show.

It is read from the journals, which alone hold the refusals that any client has had.
"""

from collections import deque
from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import NamedTuple

from lasalle.client.codec import decode
from lasalle.client.records.market import InstrumentStatus
from lasalle.client.records.orders import OrderEvent, Rejection
from lasalle.market.crowd import MAKERS, TAKERS
from lasalle_matching.refused import refusals_in
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.times import from_ns
from lasalle_runtime.errors import LogError, StartupError
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_runtime.storage.interfaces import Log

SHOWN = 30

_BAD_CHARACTERS = dict.fromkeys([*range(0x20), *range(0x7F, 0xA0)], " ")


class Event(NamedTuple):
    time: int
    # Empty for a change of phase.
    port: str
    symbol: str
    text: str


async def last_events(log: Log) -> str:
    """The users' orders and refusals, and the phases of the contracts that they are in."""
    events: list[Event] = []
    try:
        for journal in SHARD_JOURNALS:
            events += await _last_of(log, journal)
    except (LogError, StartupError) as error:
        return f"The journals cannot be read: {error}"
    events.sort(key=lambda event: event.time)
    return "\n".join(map(_line, events[-SHOWN:])) or "No order has reached the exchange."


async def read_events(log: Log, journal: str) -> AsyncIterator[Event]:
    phases: dict[str, str] = {}
    async with aclosing(read_entries(log, journal, 0, await log.end(journal) - 1)) as entries:
        async for _, entry in entries:
            for record in map(MatchingRecord.FromString, entry.records):
                for state in record.states:
                    status = decode(InstrumentStatus, state.status)
                    if phases.get(status.symbol) != status.phase:
                        phases[status.symbol] = status.phase
                        text = f"{status.symbol} is {status.phase}"
                        yield Event(record.time, "", status.symbol, text)
                for event in record.order_events:
                    text = _spell_event(decode(OrderEvent, event))
                    yield Event(record.time, event.port, event.symbol, text)
                for refusal in refusals_in(record):
                    why = Rejection(refusal.reason, refusal.rule, refusal.message)
                    text = f"REFUSED {refusal.sent}, {why}"
                    yield Event(record.time, refusal.port, refusal.symbol, text)


async def _last_of(log: Log, journal: str) -> list[Event]:
    orders: deque[tuple[int, Event]] = deque(maxlen=SHOWN)
    phases: dict[str, deque[tuple[int, Event]]] = {}
    place = 0
    async for event in read_events(log, journal):
        place += 1
        if not event.port:
            phases.setdefault(event.symbol, deque(maxlen=SHOWN)).append((place, event))
        elif event.port.partition("/")[0] not in (MAKERS, TAKERS):
            orders.append((place, event))
    symbols = {event.symbol.upper() for _, event in orders}
    changes = (change for symbol in symbols for change in phases.get(symbol, ()))
    return [event for _, event in sorted([*orders, *changes])]


def _spell_event(event: OrderEvent) -> str:
    price = "market" if event.market else event.price
    name = f" {event.client_order_id!r}" if event.client_order_id else ""
    order = (
        f"order {event.order_id}{name} ({event.side} {event.quantity} {event.symbol} at {price})"
    )
    if event.fill:
        return f"filled {event.fill.quantity} at {event.fill.price}, {event.leaves} left: {order}"
    return f"{event.kind} {order}" + (f", {event.cancel_reason}" if event.cancel_reason else "")


def _line(event: Event) -> str:
    who = f"{event.port}  " if event.port else ""
    return f"{from_ns(event.time):%a %Y-%m-%d %H:%M:%S}  {who}{event.text}".translate(
        _BAD_CHARACTERS
    )
