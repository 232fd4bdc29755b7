"""What the Trade Desk does to the clock and the market, and what fate does to the services."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import model_validator

from lasalle.scenarios.fields import Day, Name, Number, Price, Seconds, Text, Time
from lasalle.scenarios.names import Mention
from lasalle.scenarios.stage import Mismatch, Stage
from lasalle.scenarios.steps import Action


class At(Action):
    at: Time

    async def play(self, stage: Stage) -> None:
        await stage.advance_to(self.at)

    def tell(self, stage: Stage) -> str:
        return ""


class Crash(Action):
    crash: Literal["session", "matching", "risk", "settlement", "redis"]

    async def play(self, stage: Stage) -> None:
        await stage.crash(self.crash)

    def tell(self, stage: Stage) -> str:
        if self.crash == "redis":
            return "Every snapshot is lost"
        return f"The {self.crash} service dies and is restarted"


class Index(Action):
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

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk resumes {self.product}"


class Bust(Action):
    order: Text
    firm: Name = ""
    market_price: Price

    async def play(self, stage: Stage) -> None:
        await stage.desk.bust(await self.trade_id(stage), self.market_price)

    async def trade_id(self, stage: Stage) -> int:
        if off_book := stage.ticket(self.order, self.firm).trade_id:
            return off_book
        fills = (await stage.order(self.order, self.firm)).fills
        if not fills:
            raise Mismatch(f"a trade of {self.order} to correct", "it has not traded")
        return fills[-1].trade_id

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk busts {self.order}'s trade; the market was {self.market_price}"

    def uses(self) -> Iterable[str]:
        return [self.order]

    def mentions(self) -> Iterable[Mention]:
        return [Mention("firm", self.firm)]


class Adjust(Bust):
    price: Price

    async def play(self, stage: Stage) -> None:
        await stage.desk.adjust(await self.trade_id(stage), self.market_price, self.price)

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk adjusts {self.order}'s trade to {self.price}"


class DefineSpread(Action):
    symbol: Text

    async def play(self, stage: Stage) -> None:
        await stage.desk.define_spread(self.symbol)

    def tell(self, stage: Stage) -> str:
        return f"The Trade Desk lists {self.symbol}"


class PriceLimits(Action):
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
