"""The prices that the Trade Desk gives. Each function checks a request and changes nothing."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from lasalle_proto.v1.settlement_pb2 import LoadedPrices, PriorPrice, SettlementPrice
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.prices import SCALE, format_price, round_to_tick
from lasalle_rulebook.symbol_hints import Listed, contract_hint
from lasalle_rulebook.symbols import spellings
from lasalle_rulebook.times import iso_time, parse_date
from lasalle_runtime.errors import Refusal, invalid
from lasalle_settlement.day import FINAL, Day, Listing
from lasalle_settlement.ledger import Ledger
from lasalle_settlement.steps import LINKED, followers_of, leader_of, linked_basis

EXCHANGE = "exchange"
LOADED = "Loaded as the prior Business Day's price."
# For a product that states no maximum price.
HIGHEST_PRICE = 10**9 * SCALE
_DECIMAL = re.compile(r"\d{1,20}(\.\d{1,60})?([Ee][+-]?\d\d?)?", re.ASCII)


def prior_prices(
    ledgers: Sequence[Ledger], given: Iterable[PriorPrice]
) -> tuple[LoadedPrices, list[SettlementPrice]]:
    """The reply to a load, and the prices that it changes.

    It replaces only what was loaded, so an old file cannot undo what the exchange has settled.
    """
    known = {
        spelling: (ledger.days[-2], listing)
        for ledger in ledgers
        for symbol, listing in ledger.days[-2].listed.items()
        if symbol in ledger.days[-1].listed
        for spelling in spellings(symbol, listing.expiry)
    }
    reply = LoadedPrices()
    named: dict[str, tuple[Day, SettlementPrice]] = {}
    following: dict[str, tuple[Day, SettlementPrice]] = {}
    for one in given:
        if (found := known.get(one.symbol.strip().upper())) is None:
            reply.skipped.append(one.symbol)
            continue
        day, listing = found
        _check_price(listing, one.price)
        if listing.symbol in named and named[listing.symbol][1].price != one.price:
            raise invalid(f"{listing.symbol} is given twice, with different prices.")
        if listing.symbol not in named and _is_loadable(day, listing.symbol):
            for follower in followers_of(day, listing):
                price = follower.priced(day.date, one.price, LINKED, LOADED)
                following[follower.symbol] = day, price
        named[listing.symbol] = day, listing.priced(day.date, one.price, EXCHANGE, LOADED)
    changes = {
        symbol: price
        for symbol, (day, price) in (following | named).items()
        if _is_loadable(day, symbol) and day.prices.get(symbol) != price
    }
    reply.prices.extend(changes.get(symbol) or named[symbol][0].prices[symbol] for symbol in named)
    return reply, list(changes.values())


def daily_price(
    ledgers: Sequence[Ledger], now: int, symbol: str, price: int, business_day: str
) -> list[SettlementPrice]:
    """The exchange's own price (Rule 1202(p)(vi)), then those of the contracts linked to it."""
    ledger, listing = _find(ledgers, symbol)
    day = ledger.day(business_day) if business_day else ledger.opened(now)
    if day is None:
        raise Refusal(
            "unknown_business_day",
            f"A daily price can be set for {ledger.days[-2].date} or {ledger.days[-1].date}, "
            f"not for {business_day}.",
        )
    if listing.expiry <= day.date:
        raise Refusal(
            "contract_expired",
            f"{listing.symbol} has no daily price from its final settlement date, "
            f"{listing.expiry}. Give its final settlement value instead.",
        )
    if listing.symbol not in day.listed:
        raise Refusal("unknown_symbol", f"{listing.symbol} was not listed on {day.date}.")
    _check_price(listing, price)
    return [
        listing.priced(day.date, price, EXCHANGE, "The Trade Desk set it."),
        *(
            follower.priced(day.date, price, LINKED, linked_basis(listing))
            for follower in followers_of(day, listing)
        ),
    ]


def final_value(
    ledgers: Sequence[Ledger], now: int, symbol: str, value: str
) -> list[SettlementPrice]:
    """A contract's final settlement price, then those of the contracts that share its value."""
    if not _DECIMAL.fullmatch(value := value.strip()):
        raise invalid(f"{quoted(value)} is not a final value; write a number like 17.76.")
    ledger, listing = _find(ledgers, symbol)
    if now < listing.contract.trading_ends:
        raise Refusal(
            "not_expired",
            f"{listing.symbol} trades until {iso_time(listing.contract.trading_ends)}. "
            "Give its final settlement value from then on.",
        )
    sharing = {listing.full_symbol: listing}
    for day in ledger.days:
        leader = leader_of(day, listing) or listing
        for one in (leader, *followers_of(day, leader)):
            sharing.setdefault(one.full_symbol, one)
    exact = Fraction(value) * SCALE
    prices = []
    for one in sharing.values():
        price = round_to_tick(exact.numerator, exact.denominator, one.product.final_tick or 1)
        _check_price(one, price)
        basis = f"The final settlement value {value}."
        date = _final_day(ledger, now, one)
        prices.append(_as_held(ledger.day(date), one).priced(date, price, FINAL, basis))
    return prices


def checked_date(business_day: str) -> str:
    """A request's Business Day in ISO form. It may be empty."""
    return business_day and parse_date(business_day).isoformat()


def unknown_symbol(symbol: str, ledgers: Iterable[Ledger]) -> Refusal:
    """Returns the refusal of a symbol that names no contract, which says what became of it."""
    days = [ledger.days[-1] for ledger in ledgers]
    listed = [
        (one.product.root, Listed(one.symbol, one.expiry))
        for day in days
        for one in day.listed.values()
    ]
    hint = contract_hint(symbol, parse_date(days[0].date), listed)
    return Refusal("unknown_symbol", f"There is no contract {quoted(symbol)} to settle.{hint}")


def _find(ledgers: Sequence[Ledger], symbol: str) -> tuple[Ledger, Listing]:
    typed = symbol.strip().upper()
    contracts = [
        (ledger, listing)
        for ledger in ledgers
        for day in reversed(ledger.days)
        # A short symbol means the contract that is listed, before any that had it earlier.
        for listing in (*day.listed.values(), *sorted(day.unlisted.values(), key=_expiry)[::-1])
    ]
    for ledger, listing in contracts:
        if typed in spellings(listing.symbol, listing.expiry):
            return ledger, listing
    raise unknown_symbol(symbol, ledgers)


def _expiry(listing: Listing) -> str:
    return listing.expiry


def _final_day(ledger: Ledger, now: int, listing: Listing) -> str:
    """The Business Day on which a final value is paid or corrected."""
    for day in ledger.days:
        if day.is_final(_as_held(day, listing).symbol):
            return day.date
    if listing.expiry >= ledger.days[-2].date:
        return listing.expiry
    opened = ledger.opened(now)
    is_held = _as_held(opened, listing).symbol in opened.contracts
    return opened.date if is_held else ledger.days[-2].date


def _as_held(day: Day | None, listing: Listing) -> Listing:
    """Returns a contract under the symbol that it has on a day, which may be its full one."""
    unlisted = day.unlisted.values() if day else ()
    return next((one for one in unlisted if one.full_symbol == listing.full_symbol), listing)


def _is_loadable(day: Day, symbol: str) -> bool:
    return symbol not in day.prices or day.prices[symbol].basis == LOADED


def _check_price(listing: Listing, price: int) -> None:
    highest = listing.product.max_price or HIGHEST_PRICE
    if not 0 < price <= highest:
        raise invalid(
            f"A settlement price of {listing.symbol} is above zero and at most "
            f"{format_price(highest)}, which {format_price(price)} is not."
        )
