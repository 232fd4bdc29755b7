"""The steps to a daily settlement price (Rules 1202(p), 1502(p), 1702(p) and 2902(p)).

A step gives a price and a sentence on what it worked from, or None if it does not apply.
"""

from collections.abc import Callable, Mapping
from datetime import date

from lasalle_proto.v1.settlement_pb2 import SettlementPrice
from lasalle_rulebook.prices import format_price, round_to_tick
from lasalle_rulebook.times import SECOND
from lasalle_settlement.day import FINAL, Day, Listing

Prices = Mapping[str, SettlementPrice]
Result = tuple[int, str] | None

LINKED = "linked"


def vwap(day: Day, listing: Listing, prices: Prices) -> Result:
    """The volume weighted average price of the Measurement Interval, if enough traded."""
    tape = day.tapes[listing.symbol]
    contracts = tape.qualifying_contracts
    if contracts < max(listing.product.vwap_minimum, 1):
        return None
    return (
        _rounded(listing, tape.gross_weighted_price, contracts),
        f"The VWAP of the last {listing.product.settlement_window_seconds} seconds, "
        f"on a volume of {contracts}.",
    )


def twap(day: Day, listing: Listing, prices: Prices) -> Result:
    """The time weighted midpoint, if the market was narrow for at least half the interval."""
    tape = day.tapes[listing.symbol]
    narrow_ns, weighted_sides = tape.narrow_subsegments(tape.end)
    if not narrow_ns or 2 * narrow_ns < tape.end - tape.start:
        return None
    return (
        _rounded(listing, weighted_sides, 2 * narrow_ns),
        f"The TWAP of the midpoint, in a market that was narrow enough for {narrow_ns // SECOND} "
        f"of the last {listing.product.settlement_window_seconds} seconds.",
    )


def midpoint(day: Day, listing: Listing, prices: Prices) -> Result:
    """The midpoint of the day's last two-sided market before the Daily Settlement Time."""
    market = day.tapes[listing.symbol].last_two_sided
    if market is None:
        return None
    return (
        _rounded(listing, market.bid + market.offer, 2),
        f"The midpoint of the last two-sided market, {format_price(market.bid)} bid "
        f"and {format_price(market.offer)} offered.",
    )


def nearest(day: Day, listing: Listing, prices: Prices) -> Result:
    """The price of the contract that expires nearest in calendar days; the earlier on a tie.

    A weekly takes what its monthly takes, as in Cboe's settlement files.
    """
    monthly = _monthly_of(day, listing)
    wanted = date.fromisoformat((monthly or listing).expiry)

    def distance(other: SettlementPrice) -> tuple[int, date]:
        expiry = date.fromisoformat(other.final_settlement_date)
        return abs((expiry - wanted).days), expiry

    root = listing.product.root
    others = [one for one in prices.values() if one.product == root and one.method != FINAL]
    if not others:
        return None
    closest = min(others, key=distance)
    if monthly is None:
        reason = "the nearest expiry with one of its own"
    elif monthly.symbol == closest.symbol:
        reason = "the monthly contract that this weekly follows"
    else:
        reason = f"which its monthly contract {monthly.symbol} takes too"
    return closest.price, f"The price of {closest.symbol}, {reason}."


def index(day: Day, listing: Listing, prices: Prices) -> Result:
    """The index at the Daily Settlement Time, adjusted by the Prior Differential."""
    root = listing.product.root
    today, before = day.indexes.get(root), day.prior_indexes.get(root)
    if today is None or not today.HasField("value"):
        return None
    basis = f"The {root} index at {format_price(today.value)}"
    prior = day.prior_prices.get(listing.symbol)
    if prior is None:
        return _rounded(listing, today.value, 1), f"{basis}, with no earlier price to adjust it."
    if before is not None and before.HasField("value"):
        prior_differential = prior.price - before.value
    elif today.HasField("close"):
        prior_differential = prior.price - today.close
    else:
        return None
    price = _rounded(listing, today.value + prior_differential, 1)
    if price <= 0:
        return None
    return price, f"{basis}, with a Prior Differential of {format_price(prior_differential)}."


def linked(day: Day, listing: Listing, prices: Prices) -> Result:
    """The price of the underlying product's contract with the same final settlement date."""
    leader = leader_of(day, listing)
    if leader is None or leader.symbol not in prices:
        return None
    return prices[leader.symbol].price, linked_basis(leader)


def carried(day: Day, listing: Listing, prices: Prices) -> Result:
    """The prior price, where the rule's steps have nothing to work from."""
    prior = day.prior_prices.get(listing.symbol)
    if prior is None:
        return None
    return prior.price, f"The price of {prior.business_day}, since no step of the rule applied."


STEPS: dict[str, Callable[[Day, Listing, Prices], Result]] = {
    step.__name__: step for step in (vwap, twap, midpoint, nearest, index, linked, carried)
}


def settle(day: Day, roots: list[str]) -> list[SettlementPrice]:
    """The daily prices of these products. A price that the Trade Desk has set stands."""
    unpriced: dict[str, list[Listing]] = {}
    for listing in day.listed.values():
        # On its final settlement date a contract takes its final value instead.
        if listing.product.root in roots and listing.expiry > day.date:
            unpriced.setdefault(listing.product.root, []).append(listing)
    prices = dict(day.prices)
    for listings in sorted(unpriced.values(), key=lambda listings: _is_linked(listings[0])):
        for method in (*listings[0].product.settlement_steps, "carried"):
            # A step sees only the prices of earlier steps, so none is borrowed twice over.
            prices |= {
                listing.symbol: listing.priced(day.date, result[0], method, result[1])
                for listing in listings
                if listing.symbol not in prices and (result := STEPS[method](day, listing, prices))
            }
    return [price for symbol, price in prices.items() if symbol not in day.prices]


def leader_of(day: Day, follower: Listing) -> Listing | None:
    return next((one for one in day.contracts.values() if _follows(follower, one)), None)


def followers_of(day: Day, leader: Listing) -> list[Listing]:
    return [one for one in day.contracts.values() if _follows(one, leader)]


def linked_basis(leader: Listing) -> str:
    return f"The price of {leader.symbol}, which has the same final settlement date."


def _monthly_of(day: Day, listing: Listing) -> Listing | None:
    """Returns a weekly's monthly: the latest that expires before it, or else the first.

    One on its final settlement date has no daily price, and so is passed over.
    """
    if not listing.is_weekly:
        return None
    monthlies = [
        one
        for one in day.listed.values()
        if one.product.root == listing.product.root and not one.is_weekly and one.expiry > day.date
    ]
    monthlies.sort(key=lambda one: one.expiry)
    earlier = [one for one in monthlies if one.expiry < listing.expiry]
    return next(iter(earlier[-1:] or monthlies), None)


def _follows(follower: Listing, leader: Listing) -> bool:
    return (
        follower.expiry == leader.expiry
        and follower.product.underlying == leader.product.root
        and _is_linked(follower)
    )


def _is_linked(listing: Listing) -> bool:
    return LINKED in listing.product.settlement_steps


def _rounded(listing: Listing, numerator: int, denominator: int) -> int:
    return round_to_tick(numerator, denominator, listing.product.settlement_tick or 1)
