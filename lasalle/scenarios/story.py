"""Tells a scenario as it is played. All but the attempts comes from asking the exchange."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

from lasalle.client.errors import Rejected
from lasalle.client.records.market import Book
from lasalle.client.records.orders import Order
from lasalle.client.records.settlement import SettlementPrice, Statement
from lasalle.client.records.testing import Refusal
from lasalle.scenarios.scenario import Scenario
from lasalle.scenarios.stage import Stage
from lasalle.scenarios.steps import Action

WIDTH = 100

_PHASES = {
    "suspended": "is suspended: nothing is accepted",
    "restarted": "is still suspended, but cancels are accepted again",
    "queuing": "is queuing: orders rest without trading until the opening",
    "extended": "trades in extended hours",
    "regular": "trades in regular hours",
    "cancel_only": "is in a cancel-only period",
    "halted": "is halted",
    "expired": "has expired",
}
_MARGIN = " " * len("  00:00:00  ")


class Narrator:
    def __init__(self, scenario: Scenario, stage: Stage, say: Callable[[str], None]) -> None:
        self._name = scenario.name
        self._stage = stage
        self._exchange = stage.exchange
        self._say = say
        named = (symbol for step in scenario.steps for symbol in step.action.symbols())
        own = [scenario.system.symbol] if scenario.system else []
        self._symbols = list(dict.fromkeys([*own, *named]))
        self._now = scenario.start
        # What has been told so far.
        self._stamp: datetime | None = None
        self._phases: dict[str, str] = {}
        self._business_day: date | None = None
        self._prices: dict[str, SettlementPrice] = {}
        self._orders: dict[int, Order] = {}
        self._statement: Statement | None = None
        self._alerts: set[tuple[str, str, str]] = set()
        self._refusals: Counter[Refusal] = Counter()
        stage.pace.on_stop = self._stopped

    async def begin(self) -> None:
        self._say(f"{self._name}\n(All times are Chicago's.)")
        self._now = await self._exchange.clock.now()
        await self._look()

    async def tell(self, action: Action, refusal: Rejected | None) -> None:
        if attempt := action.tell(self._stage):
            self._line(f"{attempt}.")
            if refusal:
                self._line(f"REFUSED, {refusal}", indent="  ")
            await self._look(indent="  ")

    async def end(self) -> None:
        """Tells what a system has done since the last step."""
        await self._look()

    async def _stopped(self, time: datetime) -> None:
        """Tells what has happened at a boundary, or at the end of a move, at its own time."""
        self._now = time
        await self._look()

    async def _look(self, indent: str = "") -> None:
        if self._stage.pace.down:
            return
        news = [
            *await self._market_news(),
            *await self._order_news(),
            *await self._refusal_news(),
            *await self._price_news(),
            *await self._cash_news(),
            *await self._alert_news(),
        ]
        for sentence in news:
            self._line(sentence, indent)

    async def _market_news(self) -> list[str]:
        books: dict[str, Book] = {}
        for symbol in self._symbols:
            # A symbol may be listed only later, or be wrong on purpose.
            with suppress(Rejected):
                book = await self._exchange.book(symbol, depth=1)
                books[book.status.symbol] = book
        changed: dict[str, list[str]] = {}
        for symbol, book in books.items():
            if self._phases.get(symbol) != book.status.phase:
                self._phases[symbol] = book.status.phase
                changed.setdefault(book.status.phase, []).append(symbol)
        news = [
            f"{'Each of ' * (len(symbols) > 1)}{', '.join(symbols)} {_PHASES[phase]}."
            for phase, symbols in changed.items()
        ]
        day = next((book.business_day for book in books.values()), self._business_day)
        if day and day != self._business_day:
            self._business_day = day
            news.insert(0, f"The Business Day is {_spell_date(day)}.")
        return news

    async def _order_news(self) -> list[str]:
        trades: dict[int, list[str]] = {}
        cancels = []
        for firm in self._stage.firms:
            for order in await self._exchange.orders(include_ended=True, firm=firm):
                before = self._orders.get(order.order_id)
                self._orders[order.order_id] = order
                name = order.client_order_id or f"order {order.order_id}"
                for fill in order.fills[len(before.fills) if before else 0 :]:
                    terms = f"{fill.quantity} {order.symbol} at {fill.price}"
                    sides = trades.setdefault(fill.trade_id, [f"TRADE {terms}:"])
                    part = f"{firm} {order.side}s ({name})"
                    sides.insert(1 if order.side == "buy" else len(sides), part)
                if order.cancel_reason and not (before and before.cancel_reason):
                    cancels.append(f"{firm}'s {name} is CANCELED, {order.cancel_reason}")
        told = (f"{terms} {', '.join(sides)}." for _, (terms, *sides) in sorted(trades.items()))
        return [*told, *cancels]

    async def _refusal_news(self) -> list[str]:
        """Returns the system's refusals. Those of a step are told with the step."""
        if not (system := self._stage.pace.system):
            return []
        refusals = Counter(await self._stage.pace.refusals(system.firm))
        new, self._refusals = refusals - self._refusals, refusals
        told = Counter(f"{one.sent}, {one.reason}: {one.message}" for one in new.elements())
        return [
            f"{system.firm} is REFUSED{f' {count:,} times' * (count > 1)}: {text}"
            for text, count in told.items()
        ]

    async def _price_news(self) -> list[str]:
        news = []
        for symbol in self._phases:
            # Spreads and TAS contracts have no settlement price.
            with suppress(Rejected):
                price = await self._exchange.settlement_price(symbol)
                if self._prices.get(symbol) != price:
                    self._prices[symbol] = price
                    news.append(self._spell_price(price))
        return news

    def _spell_price(self, price: SettlementPrice) -> str:
        if self._stamp is None:
            return f"{price.symbol} last settled at {price.price}."
        basis = f" {price.basis.rstrip('.')}." if price.basis else ""
        return f"{price.symbol} SETTLES at {price.price} (method: {price.method}).{basis}"

    async def _cash_news(self) -> list[str]:
        statement = await self._exchange.statement()
        if not statement.complete or not statement.lines or statement == self._statement:
            return []
        self._statement = statement
        day, due = _spell_date(statement.business_day), _spell_date(statement.due)
        return [f"CASH for {day}, due on {due} through the clearing house:", *_payments(statement)]

    async def _alert_news(self) -> list[str]:
        alerts = await self._exchange.alerts()
        standing = {(alert.kind, alert.person, alert.subject): alert for alert in alerts}
        raised = [alert for key, alert in standing.items() if key not in self._alerts]
        self._alerts = set(standing)
        return [f"ALERT, {alert.kind} ({alert.rule}): {alert.message}" for alert in raised]

    def _line(self, sentence: str, indent: str = "") -> None:
        now = self._now.replace(microsecond=0)
        if self._stamp is None or self._stamp.date() != now.date():
            self._say(f"\n{now:%A} {now.day} {now:%B %Y}")
        margin = _MARGIN if now == self._stamp else f"  {now:%H:%M:%S}  "
        self._stamp = now
        self._say(
            textwrap.fill(
                sentence,
                WIDTH,
                initial_indent=margin + indent,
                subsequent_indent=f"{_MARGIN}{indent}  ",
                break_on_hyphens=False,
            )
        )


def _payments(statement: Statement) -> Iterator[str]:
    """Those who pay come first."""
    firms = sorted({line.firm for line in statement.lines})
    lines = {firm: [line for line in statement.lines if line.firm == firm] for firm in firms}
    cash = {firm: sum((line.cash for line in lines[firm]), Decimal(0)) for firm in firms}
    for firm in sorted(firms, key=cash.__getitem__):
        verb = "pays" if cash[firm] < 0 else "receives"
        held = ", ".join(
            f"{'long' if line.closing > 0 else 'short'} {abs(line.closing):,} {line.symbol}"
            for line in lines[firm]
            if line.closing
        )
        amount = f"${abs(cash[firm]):,.2f}" if cash[firm] else "nothing"
        yield f"  {firm} {verb} {amount}, and is {held or 'flat'}."


def _spell_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B}"
