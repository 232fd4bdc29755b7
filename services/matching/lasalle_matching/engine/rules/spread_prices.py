"""Rule 406A(b), the prices of Spread Order Execution: what the legs imply, and each trades at."""

from __future__ import annotations

from math import lcm

from lasalle_matching.engine.model.order_book import Instrument
from lasalle_rulebook.prices import round_to_tick


def leg_market(outright: Instrument) -> tuple[int, int]:
    """Returns a leg's bid and offer. Its price limits and range stand in for missing ones."""
    bid = outright.bids.best
    ask = outright.asks.best
    return (
        max(outright.min_price if bid is None else bid.price, outright.lower_limit),
        min(outright.max_price if ask is None else ask.price, outright.upper_limit),
    )


def implied_market(spread: Instrument) -> tuple[int, int]:
    """Returns the Implied Spread Bid and the Implied Spread Offer."""
    implied_bid = 0
    implied_offer = 0
    for leg in spread.legs:
        bid, offer = leg_market(leg.instrument)
        implied_bid += leg.ratio * (bid if leg.ratio > 0 else offer)
        implied_offer += leg.ratio * (offer if leg.ratio > 0 else bid)
    return implied_bid, implied_offer


def leg_prices(spread: Instrument, net_price: int) -> list[int] | None:
    """Returns a price inside each leg's market that comes to the net price, or None if none do.

    Rule 406A(b)(ii) asks no more than that. Here each leg starts at the tick nearest its midpoint.
    From the last leg back, each then takes up as much of the difference as its market allows.
    """
    tick = spread.market.rules.leg_tick or spread.tick
    markets = [leg_market(leg.instrument) for leg in spread.legs]
    ratios = [leg.ratio for leg in spread.legs]
    prices = [round_to_tick(bid + offer, 2, tick) for bid, offer in markets]
    left = net_price - sum([ratios[index] * price for index, price in enumerate(prices)])
    # A double leg moves the net by two ticks. If it must overshoot, a second pass takes one back.
    for overshoot in (False, True, False):
        for index in range(len(prices) - 1, -1, -1):
            step = ratios[index] * tick
            ticks = (abs(left) + (abs(step) - 1 if overshoot else 0)) // abs(step)
            wanted = prices[index] + (ticks if left * step > 0 else -ticks) * tick
            price = min(max(wanted, markets[index][0]), markets[index][1])
            left -= ratios[index] * (price - prices[index])
            prices[index] = price
            if left == 0:
                return prices
            if overshoot and price == wanted:
                break
    return None


def nearest_priced(spread: Instrument, start: int, end: int) -> tuple[int, list[int]] | None:
    """Returns the first net price from `start` to `end` that the legs can make, with their prices.

    While a leg can trade at only one price, a double leg beside it skips every other net price.
    """
    tick = spread.tick
    # Inside the implied market, no gap is wider than this.
    gap = lcm(tick, spread.largest_leg * (spread.market.rules.leg_tick or tick))
    for away in range(0, min(abs(end - start), gap) + 1, tick):
        price = start + away if end > start else start - away
        prices = leg_prices(spread, price)
        if prices is not None:
            return price, prices
    return None
