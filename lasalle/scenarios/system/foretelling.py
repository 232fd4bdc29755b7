"""Finds what had told a system, before it sent a command, that the command would be refused."""

from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from lasalle.client.errors import Rejected
from lasalle.client.exchange import AsyncExchange
from lasalle.client.records import Phase
from lasalle.client.records.calendar import Period
from lasalle.client.records.market import InstrumentStatus
from lasalle.client.records.testing import Refusal
from lasalle_rulebook.symbols import root_of

# What a phase takes. Each takes all that those with lower numbers do (P&P XIX, Rule 406(c)).
_NOTHING, _CANCELS, _RESTING_ORDERS, _IMMEDIATE_ORDERS, _MARKET_ORDERS = range(5)
_TAKES: dict[Phase, int] = {
    "expired": _NOTHING,
    "suspended": _NOTHING,
    "restarted": _CANCELS,
    "cancel_only": _CANCELS,
    "halted": _CANCELS,
    "queuing": _RESTING_ORDERS,
    "extended": _IMMEDIATE_ORDERS,
    "regular": _MARKET_ORDERS,
}
# The rules under which an order's type is refused for the hour, and not in all hours.
_TYPE_NEEDS = {"P&P XIX": _IMMEDIATE_ORDERS, "Rule 406(c)": _MARKET_ORDERS}
# Any other command may be a cancel in effect, as is a replace to zero.
_ALWAYS_ORDERS = ("new_order", "cross")
_ALWAYS_CANCELS = ("cancel", "mass_cancel")
_INSTANT = timedelta(microseconds=1)


class Notice(NamedTuple):
    text: str
    # Whether the command would have been taken until the very moment of its refusal.
    is_fresh: bool


class Shown(NamedTuple):
    """A status, and the first time at which the feed showed it."""

    time: datetime
    status: InstrumentStatus


def takes_less(phase: Phase, than: Phase) -> bool:
    return _TAKES[phase] < _TAKES[than]


def spell_time(time: datetime) -> str:
    return f"{time:%a %Y-%m-%d %H:%M:%S}".removesuffix(":00") + " CT"


class Foresight:
    """What the calendar and the feed have said. Call `note` at each stop of the clock."""

    def __init__(self, exchange: AsyncExchange, symbol: str, roots: Collection[str]) -> None:
        self._exchange = exchange
        self._symbol = symbol
        self._roots = roots
        self._shown: dict[str, list[Shown]] = {symbol: []}
        self.product = root_of(symbol, roots) or symbol

    async def note(self) -> Shown:
        """Keeps each status that has changed, and returns the latest of the system's symbol."""
        for symbol in self._shown:
            await self._note(symbol)
        return self._shown[self._symbol][-1]

    async def closings(self, after: datetime, until: datetime) -> list[datetime]:
        """Returns the times on the way at which the system's symbol starts to take less."""
        calendar = self._exchange.calendar
        first = (await calendar.moment(self.product, after)).business_day
        last = (await calendar.moment(self.product, until)).business_day
        periods = await calendar.hours(self.product, first, last)
        pairs = pairwise(periods)
        times = {late.start for early, late in pairs if takes_less(late.phase, early.phase)}
        if ends := await self._trading_ends(self._symbol, self.product, after):
            times.add(ends)
        return sorted(time for time in times if after < time <= until)

    async def notice_of(self, refusal: Refusal) -> Notice | None:
        """Returns what foretold a refusal, or None if it is no fault of the system's."""
        # A cancel need not name its symbol.
        symbol = refusal.symbol or self._symbol
        match refusal.reason:
            case _ if refusal.forced:
                return None
            case "market_closed":
                return await self._closure(symbol, refusal)
            case "order_type" if refusal.rule in _TYPE_NEEDS:
                return await self._period(symbol, refusal.time, _TYPE_NEEDS[refusal.rule])
            case "halted":
                return await self._halt(symbol, refusal.time)
            case "price_limit":
                return await self._limits(symbol, refusal.time)
        return None

    async def _closure(self, symbol: str, refusal: Refusal) -> Notice | None:
        time = refusal.time
        needs = _RESTING_ORDERS if refusal.command in _ALWAYS_ORDERS else _CANCELS
        ends = await self._trading_ends(symbol, self._root(symbol), time)
        if ends and ends <= time:
            # No cancel-only period follows an expiry, so to tidy up afterwards is no fault.
            if refusal.command in _ALWAYS_CANCELS:
                return None
            text = f"The calendar has trading in {symbol} end on {spell_time(ends)}."
            return Notice(text, ends == time)
        return (
            await self._period(symbol, time, needs)
            or await self._period(symbol, time, _RESTING_ORDERS)
            # Such as a spread with an expired leg, or a cancel in some other product.
            or Notice("The calendar has the hours of each product and contract.", True)
        )

    async def _period(self, symbol: str, time: datetime, needs: int) -> Notice | None:
        """Returns the calendar's period of that time, if it takes less than is needed."""
        root = self._root(symbol)
        period = await self._period_at(root, time)
        if _TAKES[period.phase] >= needs:
            return None
        text = (
            f"The calendar has {root} in the phase {period.phase} from "
            f"{spell_time(period.start)} to {spell_time(period.end)}."
        )
        return Notice(text, _TAKES[(await self._period_at(root, time - _INSTANT)).phase] >= needs)

    async def _period_at(self, root: str, time: datetime) -> Period:
        calendar = self._exchange.calendar
        periods = await calendar.hours(root, (await calendar.moment(root, time)).business_day)
        return next(period for period in periods if time < period.end)

    async def _trading_ends(self, symbol: str, root: str, time: datetime) -> datetime | None:
        calendar = self._exchange.calendar
        with suppress(Rejected):
            # The system's own is known already, so a move needs nothing of matching.
            history = self._shown.get(symbol)
            shown = history[-1] if history else await self._exchange.book(symbol, depth=1)
            day = (await calendar.moment(root, time)).business_day
            for contract in await calendar.contracts(root, day):
                if contract.symbol == shown.status.symbol:
                    return contract.trading_ends
        return None

    async def _halt(self, symbol: str, time: datetime) -> Notice:
        shown = await self._since(symbol, time, lambda status: status.phase == "halted" or None)
        if shown is None:
            return Notice("The feed shows each halt as the status of its contracts.", True)
        text = f"The feed has had {symbol} in the phase halted since {spell_time(shown.time)}."
        return Notice(text, shown.time == time)

    async def _limits(self, symbol: str, time: datetime) -> Notice:
        shown = await self._since(symbol, time, _spell_limits)
        if shown is None:
            return Notice("The feed shows each contract's price limits in its status.", True)
        limits, since = _spell_limits(shown.status), spell_time(shown.time)
        return Notice(f"The feed has had {symbol} with {limits} since {since}.", shown.time == time)

    async def _since(
        self, symbol: str, time: datetime, fact: Callable[[InstrumentStatus], object]
    ) -> Shown | None:
        """Returns the status with which the latest such fact up to that time began."""
        await self._note(symbol)
        found = before = None
        for shown in self._shown[symbol]:
            now = fact(shown.status)
            if shown.time <= time and now and now != before:
                found = shown
            before = now
        return found

    async def _note(self, symbol: str) -> None:
        history = self._shown.setdefault(symbol, [])
        try:
            book = await self._exchange.book(symbol, depth=1)
        except Rejected:
            # After its last Business Day a contract is not listed.
            if symbol == self._symbol and not history:
                raise
        else:
            if not history or history[-1].status != book.status:
                history.append(Shown(book.time, book.status))

    def _root(self, symbol: str) -> str:
        return root_of(symbol, self._roots) or self.product


def _spell_limits(status: InstrumentStatus) -> str:
    limits = (("a lower", status.lower_limit), ("an upper", status.upper_limit))
    return " and ".join(f"{side} limit of {price}" for side, price in limits if price is not None)
