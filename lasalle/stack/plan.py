"""How a local exchange starts, and how a reset changes that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from lasalle.client.codec import to_decimal
from lasalle.client.records import Price
from lasalle.market import MarketPlan, read_price_path
from lasalle.stack.stack import StackOptions
from lasalle.start_keys import USUAL_MONTHS
from lasalle_proto.v1.testing_pb2 import ResetRequest
from lasalle_rulebook.times import from_ns, parse_time


@dataclass(frozen=True)
class Plan:
    stack: StackOptions
    # The prior Business Day's prices.
    settlements: Mapping[str, Price] = field(default_factory=dict)
    market: MarketPlan | None = None

    def changed_by(self, request: ResetRequest, notices: Path) -> "Plan":
        """Returns the plan with what a reset gives. Its notices are written to that file."""
        stack, settlements, market = self.stack, self.settlements, self.market
        if request.at:
            stack = replace(stack, at=parse_time(request.at))
        if request.HasField("speed"):
            stack = replace(stack, speed=request.speed)
        if request.HasField("seed"):
            stack = replace(stack, seed=request.seed)
        if request.HasField("gateways"):
            stack = replace(stack, gateways=request.gateways)
        if request.HasField("notices"):
            notices.write_text(request.notices, "utf-8")
            stack = replace(stack, notices=notices if request.notices else None)
        if request.HasField("settlements"):
            prices = sorted(request.settlements.prices.items())
            settlements = {symbol: to_decimal(price) for symbol, price in prices}
        if request.HasField("market"):
            path = read_price_path(
                (from_ns(point.time), point.symbol, to_decimal(point.price))
                for point in request.market.price_path
            )
            symbols, months = list(request.market.symbols), request.market.months or USUAL_MONTHS
            market = None if request.market.off else MarketPlan(symbols, path, months)
        return Plan(stack, settlements, market)
