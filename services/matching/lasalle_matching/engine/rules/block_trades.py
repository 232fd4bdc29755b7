"""Rule 415, Block Trades: their minimum sizes, and the hedge of a derived one."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import refuse, wrong_order_type
from lasalle_proto.v1.matching_pb2 import OffBookReport

RULE: Final = "Rule 415"
REPORTING_MINUTES: Final = 10
HEDGE_METHODS: Final = ("vwap", "twap", "pov", "limit", "other")


def check_report(state: State, market: Market, request: OffBookReport) -> None:
    """Refuses a Block Trade that its product does not take, or that is too small."""
    _check_size(market, [leg.quantity for leg in request.legs])
    if request.HasField("derivation"):
        _check_derivation(state, market, request)


def _check_size(market: Market, quantities: list[int]) -> None:
    """Refuses an outright, a strip or a spread whose legs are under the product's minimums."""
    rules = market.rules
    sizes = sorted([abs(quantity) for quantity in quantities])
    strip = len(sizes) > 1 and (min(quantities) > 0 or max(quantities) < 0)
    if not rules.block_minimum or (strip and not rules.block_strips):
        kind = "strips as Block Trades" if rules.block_minimum else "Block Trades"
        raise wrong_order_type(market.rule(), f"{market.root} takes no {kind}.")
    needs = f"{rules.block_minimum} contracts"
    enough = sizes[-1] >= rules.block_minimum
    if strip:
        needs = f"{rules.block_leg_minimum} in each leg of a strip"
        if rules.block_strip_minimum:
            needs += f", and {rules.block_strip_minimum} in all"
        enough = sizes[0] >= rules.block_leg_minimum and sum(sizes) >= rules.block_strip_minimum
    elif len(sizes) > 1:
        needs += f" in one leg of a spread, and {rules.block_leg_minimum} in each other"
        enough = enough and sizes[0] >= rules.block_leg_minimum
    if not enough:
        message = f"A Block Trade in {market.root} needs at least {needs}."
        raise refuse("block_size", market.rule(), message)


def _check_derivation(state: State, market: Market, request: OffBookReport) -> None:
    """Refuses a derived Block Trade that the product bars, or whose hedge is ill described."""
    allowed = market.rules.derived_blocks
    if allowed == "never" or (allowed == "single" and len(request.legs) > 1):
        which = "no derived Block Trades" + (" of several legs" if allowed == "single" else "")
        raise wrong_order_type("Rule 415(s)", f"{market.root} takes {which}.")
    hedge = request.derivation
    if not (
        hedge.hedge_product
        and hedge.price_formula
        and hedge.hedge_method in HEDGE_METHODS
        and 0 < hedge.hedge_start <= hedge.hedge_end <= state.time
        and (request.agreed_at or state.time) <= hedge.hedge_start
    ):
        raise refuse(
            "invalid_request",
            "Rule 415(s)",
            "A derived Block Trade gives its hedge product, price formula and method "
            f"({', '.join(HEDGE_METHODS)}), and the times of a hedge made after the agreement.",
        )
