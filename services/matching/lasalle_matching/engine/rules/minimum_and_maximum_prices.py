"""Rule 406(f), Minimum Prices and Maximum Prices, with each product's minimum increment."""

from __future__ import annotations

from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.rules.refusals import refuse
from lasalle_rulebook.prices import format_price


def check_price(instrument: Instrument, price: int, tick: int) -> None:
    """Refuses a price that is outside the instrument's range, or is no multiple of the tick."""
    if price < instrument.min_price or price > instrument.max_price:
        span = f"{format_price(instrument.min_price)} to {format_price(instrument.max_price)}"
        if instrument.market.tas:
            raise refuse("tas_range", "Rule 404A", f"A TAS price is an offset from {span}.")
        raise refuse("price_range", "Rule 406(f)", f"{instrument.symbol} takes prices {span}.")
    if price % tick:
        below = price - price % tick
        raise refuse(
            "tick",
            instrument.market.rule(),
            f"{instrument.symbol} moves in steps of {format_price(tick)}, so "
            f"{format_price(price)} is not a price. The nearest are {format_price(below)} and "
            f"{format_price(below + tick)}.",
        )
