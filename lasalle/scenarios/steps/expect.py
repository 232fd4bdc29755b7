"""What must be true of a symbol, an order or a firm."""

from abc import abstractmethod
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from lasalle.client.errors import Rejected
from lasalle.client.records import Phase
from lasalle.client.records.orders import Attribution, OrderStatus
from lasalle.scenarios.fields import (
    Count,
    Day,
    Name,
    Number,
    Price,
    PriceOrNone,
    Reason,
    ReasonOrNone,
    Text,
    Whole,
    WholeOrNone,
    from_text,
    read_price,
)
from lasalle.scenarios.names import Mention
from lasalle.scenarios.results import Mismatch
from lasalle.scenarios.stage import Stage
from lasalle.scenarios.steps import Action
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.holidays import WEEK

Method = Literal[
    "vwap", "twap", "midpoint", "nearest", "index", "linked", "exchange", "carried", "final"
]
AlertKind = Literal["accountability", "position_limit"]
_Facts = dict[str, object]

# How long a system has to make an expectation of its firm true.
RETRY_SECONDS = 5


def _spell_fill(quantity: int, price: Decimal) -> str:
    return f"{quantity}@{price}"


def _read_fill(text: str) -> str:
    quantity, _, price = text.partition("@")
    if not price or not quantity.strip().isdecimal():
        raise ValueError(f"{quoted(text)} is not a fill; write it like 4@18.10.")
    return _spell_fill(int(quantity), read_price(price))


_Fill = Annotated[str, from_text(_read_fill)]
_Root = Annotated[Text, AfterValidator(str.upper)]
_AS_A_SET = AfterValidator(lambda items: sorted(set(items)))
_NONE_IS_ZERO = AfterValidator(lambda quantity: 0 if quantity == "none" else quantity)


def _as_list(reasons: object) -> object:
    """Takes one reason for a list of it, and none or 0 for an empty list."""
    if not isinstance(reasons, str):
        return reasons
    return [] if reasons.lower() in ("none", "0") else [reasons]


class Expectation(Action):
    PROMPTS: ClassVar[bool] = False
    # These keys say what is looked at. All others say what must be found.
    SUBJECT: ClassVar[tuple[str, ...]]

    @abstractmethod
    async def observe(self, stage: Stage) -> _Facts:
        """What is so, under the same keys. It asks only for what is wanted."""

    def wants(self, *keys: str) -> bool:
        return not self.model_fields_set.isdisjoint(keys)

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if self.model_fields_set <= set(self.SUBJECT):
            keys = ", ".join(key for key in type(self).model_fields if key not in self.SUBJECT)
            raise ValueError(f"expects nothing; give any of {keys}.")
        return self

    async def play(self, stage: Stage) -> None:
        found = {
            key: "none" if value is None else value
            for key, value in (await self.observe(stage)).items()
        }
        wanted = {key: value for key, value in self if self.wants(key) and key not in self.SUBJECT}
        if wrong := [key for key in wanted if found[key] != wanted[key]]:
            subject = " ".join(str(getattr(self, key)) for key in self.SUBJECT if self.wants(key))
            expected, happened = (
                ", ".join(f"{key} {_spell(facts[key])}" for key in wrong)
                for facts in (wanted, found)
            )
            note = f" ({found['note']})" if found.get("note", "none") != "none" else ""
            raise Mismatch(f"{subject}: {expected}", f"{subject}: {happened}{note}")

    def tell(self, stage: Stage) -> str:
        return ""


def _spell(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(value)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


class OfSymbol(Expectation):
    SUBJECT: ClassVar[tuple[str, ...]] = ("symbol", "day")

    symbol: Text
    day: Day | None = None
    phase: Phase | None = None
    business_day: Day | None = None
    bid: PriceOrNone | None = None
    bid_qty: Annotated[WholeOrNone, _NONE_IS_ZERO] | None = None
    ask: PriceOrNone | None = None
    ask_qty: Annotated[WholeOrNone, _NONE_IS_ZERO] | None = None
    last: PriceOrNone | None = None
    lower_limit: PriceOrNone | None = None
    upper_limit: PriceOrNone | None = None
    settlement: PriceOrNone | None = None
    method: Method | None = None
    volume: Whole | None = None
    open_interest: Whole | None = None

    @model_validator(mode="after")
    def _day_has_a_use(self) -> Self:
        if self.day and not self.wants("settlement", "method", "volume", "open_interest"):
            raise ValueError("day goes with settlement, method, volume or open_interest.")
        return self

    async def observe(self, stage: Stage) -> _Facts:
        facts: _Facts = {}
        if self.wants("settlement", "method"):
            facts |= await self._settlement(stage)
        if self.wants("volume", "open_interest"):
            facts |= await self._summary(stage)
        if not self.model_fields_set <= {*facts, *self.SUBJECT}:
            facts |= await self._book(stage)
        return facts

    async def _book(self, stage: Stage) -> _Facts:
        book = await stage.exchange.book(self.symbol, depth=1)
        bid, bid_qty = book.bids[0] if book.bids else (None, 0)
        ask, ask_qty = book.asks[0] if book.asks else (None, 0)
        return {
            "phase": book.status.phase,
            "business_day": book.business_day,
            "bid": bid,
            "bid_qty": bid_qty,
            "ask": ask,
            "ask_qty": ask_qty,
            "last": book.last_price,
            "lower_limit": book.status.lower_limit,
            "upper_limit": book.status.upper_limit,
        }

    async def _settlement(self, stage: Stage) -> _Facts:
        try:
            price = await stage.exchange.settlement_price(self.symbol, self.day)
        except Rejected as refusal:
            if refusal.reason == "unknown_symbol" or not await self._day_is_near(stage):
                raise
            return {"settlement": None, "method": None, "note": refusal}
        return {"settlement": price.price, "method": price.method, "note": price.basis or None}

    async def _day_is_near(self, stage: Stage) -> bool:
        """Whether the day is near the story. A holiday may lack a price; a far day is a slip."""
        if self.day is None:
            return True
        now = await stage.exchange.clock.now()
        return stage.start.date() - WEEK <= self.day <= now.date() + WEEK

    async def _summary(self, stage: Stage) -> _Facts:
        symbol = (await stage.exchange.book(self.symbol, depth=1)).status.symbol
        for contract in (await stage.exchange.daily_summary(self.day)).contracts:
            if contract.symbol == symbol:
                return {"volume": contract.volume, "open_interest": contract.open_interest}
        return {"volume": None, "open_interest": None}


class OfOrder(Expectation):
    SUBJECT: ClassVar[tuple[str, ...]] = ("firm", "order")

    order: Text
    firm: Name = ""
    status: OrderStatus | None = None
    filled: Whole | None = None
    fills: list[_Fill] | None = None
    leaves: Whole | None = None
    price: Price | None = None
    waiting: bool | None = None
    reason: ReasonOrNone | None = None

    async def observe(self, stage: Stage) -> _Facts:
        order = await stage.order(self.order, self.firm)
        return {
            "status": order.status,
            "filled": order.filled,
            "fills": [_spell_fill(fill.quantity, fill.price) for fill in order.fills],
            "leaves": order.leaves,
            "price": order.price,
            "waiting": order.waiting,
            "reason": order.cancel_reason and order.cancel_reason.reason,
            "note": order.cancel_reason,
        }

    def uses(self) -> Iterable[str]:
        return [self.order]

    def mentions(self) -> Iterable[Mention]:
        return [Mention("firm", self.firm)]


class OfFirm(Expectation):
    SUBJECT: ClassVar[tuple[str, ...]] = ("firm", "account", "symbol", "day")

    firm: Name
    account: Text | None = None
    symbol: Text = ""
    day: Day | None = None
    position: Whole | None = None
    cash: Number | None = None
    alerts: Annotated[list[AlertKind], _AS_A_SET] | None = None
    reportable: Annotated[list[_Root], _AS_A_SET] | None = None
    open_orders: Count | None = None
    refusals: Annotated[list[Reason], BeforeValidator(_as_list), _AS_A_SET] | None = None

    @model_validator(mode="after")
    def _has_its_subject(self) -> Self:
        for key, needed in (("position", "symbol"), ("cash", "day")):
            narrows_orders = needed == "symbol" and self.wants("open_orders") and self.symbol
            if self.wants(key) != self.wants(needed) and not narrows_orders:
                raise ValueError(f"{key} and {needed} go together.")
        return self

    async def play(self, stage: Stage) -> None:
        seconds = RETRY_SECONDS if stage.system_as(self.firm) else 0
        await stage.pace.retry(partial(super().play, stage), seconds)

    def mentions(self) -> Iterable[Mention]:
        # The large trader report is by person.
        of_a_firm = self.wants("position", "cash", "alerts", "open_orders", "refusals")
        yield Mention("firm" if of_a_firm else "person", self.firm)
        yield Mention("account", self.account or "", firm=self.firm)

    async def observe(self, stage: Stage) -> _Facts:
        firm, exchange = await stage.firm(self.firm), stage.exchange
        facts: _Facts = {}
        if self.wants("position"):
            facts["position"] = await self._position(stage)
        if self.wants("cash"):
            statement = await exchange.statement(self.day, firm=firm)
            lines = (line for line in statement.lines if self.account in (None, line.account))
            facts["cash"] = sum((line.cash for line in lines), Decimal("0.00"))
            facts["note"] = None if statement.complete else "that Business Day has not ended"
        if self.wants("alerts"):
            alerts = await exchange.alerts(firm=firm)
            facts["alerts"] = sorted({alert.kind for alert in alerts if alert.firms})
        if self.wants("reportable"):
            rows = (await stage.desk.large_traders()).rows
            facts["reportable"] = sorted({row.product for row in rows if row.person == firm})
        if self.wants("open_orders"):
            facts["open_orders"] = await self._open_orders(stage)
        if self.wants("refusals"):
            refusals = await stage.pace.refusals(firm)
            facts["refusals"] = sorted({refusal.reason for refusal in refusals})
            unexpected = (one for one in refusals if one.reason not in (self.refusals or ()))
            if first := next(unexpected, None):
                facts["note"] = f"the first that is not expected: {first}"
        return facts

    async def _open_orders(self, stage: Stage) -> int:
        symbol = self.symbol and await self._spelled(stage)
        return sum(
            symbol in ("", order.symbol)
            and self.account in (None, (order.options.attribution or Attribution()).account)
            for order in await stage.exchange.orders(firm=self.firm)
        )

    async def _position(self, stage: Stage) -> int:
        positions = await stage.exchange.positions(firm=self.firm)
        symbol = self.symbol
        # The exchange spells the symbol, and refuses one that a slip has made meaningless.
        if all(position.symbol != symbol for position in positions):
            symbol = await self._spelled(stage)
        return sum(
            position.quantity
            for position in positions
            if position.symbol == symbol and self.account in (None, position.account)
        )

    async def _spelled(self, stage: Stage) -> str:
        try:
            return (await stage.exchange.book(self.symbol, depth=1)).status.symbol
        except Rejected:
            # Long after its expiry, a contract has only its prices.
            return (await stage.exchange.settlement_price(self.symbol)).symbol
