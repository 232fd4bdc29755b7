"""What the Trade Desk does to the clock and the market."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from lasalle.scenarios.fields import (
    Day,
    Name,
    Number,
    Price,
    PriceChange,
    PriceOrChange,
    Seconds,
    Text,
    TimeOrOffset,
    real_seconds,
)
from lasalle.scenarios.names import Mention
from lasalle.scenarios.results import Mismatch, NothingToActOn
from lasalle.scenarios.stage import Stage
from lasalle.scenarios.steps import Action


class At(Action):
    PROMPTS: ClassVar[bool] = False

    at: TimeOrOffset

    async def play(self, stage: Stage) -> None:
        await stage.pace.advance_to(self.after(await stage.exchange.clock.now()))

    def after(self, now: datetime) -> datetime:
        return now + self.at if isinstance(self.at, timedelta) else self.at

    def tell(self, stage: Stage) -> str:
        return ""


class Pause(Action):
    PROMPTS: ClassVar[bool] = False

    pause: Annotated[float, real_seconds(600)]

    async def play(self, stage: Stage) -> None:
        await stage.pace.pause(self.pause)

    def tell(self, stage: Stage) -> str:
        return ""


class Index(Action):
    RESTRICTS: ClassVar[bool] = True

    name: Text
    value: Price | None = None
    close: Price | None = None

    @model_validator(mode="after")
    def _has_a_number(self) -> Self:
        if self.value is None and self.close is None:
            raise ValueError("needs a value or a close.")
        return self

    async def play(self, stage: Stage) -> None:
        await stage.desk.publish_index(self.name, self.value, close=self.close)

    def tell(self, stage: Stage) -> str:
        return f"The {self.name} index is published: {self.given('name')}"


class Halt(Action):
    RESTRICTS: ClassVar[bool] = True

    product: Text
    note: Text = ""

    async def play(self, stage: Stage) -> None:
        await stage.desk.halt(self.product, note=self.note)

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk halts {self.product}"


class Resume(Action):
    product: Text
    queuing_seconds: Seconds = 0

    async def play(self, stage: Stage) -> None:
        await stage.desk.resume(self.product, queuing_seconds=self.queuing_seconds)
        await stage.pace.step_market()

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk resumes {self.product}"


class Bust(Action):
    # Without it, the firm's latest trade.
    order: Text = ""
    firm: Name = ""
    market_price: PriceOrChange

    @model_validator(mode="after")
    def _names_a_trade(self) -> Self:
        if not self.order and not self.firm:
            raise ValueError("needs an order, or a firm for its latest trade.")
        return self

    async def play(self, stage: Stage) -> None:
        await stage.desk.bust(*await self.correction(stage))

    async def correction(self, stage: Stage) -> tuple[int, Decimal]:
        """Returns the trade's id, and the true market price."""
        trade_id = await self._trade_id(stage)
        if not isinstance(self.market_price, PriceChange):
            return trade_id, self.market_price
        for trade in await stage.exchange.trades():
            if trade.trade_id == trade_id:
                return trade_id, self.market_price.of(trade.price)
        raise Mismatch("a trade to correct", f"trade {trade_id} does not stand this Business Day")

    async def _trade_id(self, stage: Stage) -> int:
        if not self.order:
            trades = await stage.exchange.trades(firm=await stage.firm(self.firm))
            if not trades:
                kind = NothingToActOn if stage.system_as(self.firm) else Mismatch
                raise kind(f"a trade of {self.firm} to correct", f"{self.firm} has no trade")
            return max(trades, key=lambda trade: (trade.time, trade.trade_id)).trade_id
        if known := stage.ticket(self.order, self.firm).trade_id:
            return known
        fills = (await stage.order(self.order, self.firm)).fills
        if not fills:
            raise Mismatch(f"a trade of {self.order} to correct", "it has not traded")
        return fills[-1].trade_id

    def tell(self, stage: Stage) -> str:
        whose = self.order or self.firm
        return f"The Trade Desk busts {whose}'s trade; the market was {self.market_price}"

    def uses(self) -> Iterable[str]:
        return [self.order] if self.order else []

    def mentions(self) -> Iterable[Mention]:
        return [Mention("firm", self.firm)]


class Adjust(Bust):
    price: Price

    async def play(self, stage: Stage) -> None:
        await stage.desk.adjust(*await self.correction(stage), self.price)

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk adjusts {self.order or self.firm}'s trade to {self.price}"


class DefineSpread(Action):
    symbol: Text

    async def play(self, stage: Stage) -> None:
        await stage.desk.define_spread(self.symbol)

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk lists {self.symbol}"


class PriceLimits(Action):
    RESTRICTS: ClassVar[bool] = True

    symbol: Text
    lower: Price | None = None
    upper: Price | None = None
    remove_lower: bool = False
    remove_upper: bool = False

    async def play(self, stage: Stage) -> None:
        await stage.desk.change_price_limits(
            self.symbol,
            lower=self.lower,
            upper=self.upper,
            remove_lower=self.remove_lower,
            remove_upper=self.remove_upper,
        )

    def tell(self, stage: Stage) -> str:
        change = self.given("symbol") or "one step wider"
        return f"The Trade Desk changes the price limits of {self.symbol}: {change}"


class Settle(Action):
    symbol: Text
    price: Price
    day: Day | None = None

    async def play(self, stage: Stage) -> None:
        await stage.desk.set_daily_price(self.symbol, self.price, self.day)

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk sets the daily settlement price of {self.symbol} to {self.price}"


class Final(Action):
    symbol: Text
    price: Number

    async def play(self, stage: Stage) -> None:
        await stage.desk.set_final_value(self.symbol, self.price)

    def tell(self, stage: Stage) -> str:
        return f"The final settlement value of {self.symbol} is {self.price}"
