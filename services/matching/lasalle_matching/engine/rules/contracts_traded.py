"""Rule 401, Contracts Traded: finds what a trader's symbol names, or refuses it."""

from __future__ import annotations

from datetime import date
from typing import Final

from lasalle_matching.engine.model.listings import Listings, spread_symbol
from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.order_book import Instrument, Leg
from lasalle_matching.engine.rules.refusals import Refused, refuse
from lasalle_rulebook import symbols
from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_rulebook.symbol_hints import Listed, Shelf, front_month, likely_root, symbol_hint

CALENDAR: Final = (-1, 1)
MAX_SYMBOL_LENGTH: Final = 128
REMEMBERED_HINTS: Final = 1000


def find_market(listings: Listings, product: str) -> Market:
    """Returns the market of a product's root, in either case."""
    market = listings.markets.get(product.strip().upper())
    if market is None:
        root = likely_root(
            product, [one for one in listings.markets if listings.markets[one].periods]
        )
        hint = f" Did you mean {root}?" if root else " Give a root, such as the VX of VX/Z6."
        message = f"The product {quoted(product)} is not listed now.{hint}"
        raise refuse("unknown_symbol", "", message)
    return market


def find_instrument(listings: Listings, symbol: str) -> Instrument:
    """Returns the contract or listed spread of any spelling of a symbol."""
    instrument = listings.instruments.get(symbol)
    if instrument is not None:
        return instrument
    legs = find_legs(listings, symbol)
    if not legs:
        return find_outright(listings, symbol)
    name = spread_symbol(legs)
    shape = tuple([leg.ratio for leg in legs])
    if shape != CALENDAR and name not in listings.defined_spreads:
        calendar = spread_symbol([Leg(legs[0].instrument, -1), Leg(legs[1].instrument, 1)])
        raise refuse(
            "unknown_symbol",
            "Rule 406A(a)",
            f"{name} is not listed. A calendar spread sells the nearer leg and buys the "
            f"farther one, as {calendar} does; the Trade Desk lists other spreads.",
        )
    return listings.spread(legs)


def find_outright(listings: Listings, symbol: str) -> Instrument:
    """Returns the single contract of any spelling of a symbol."""
    instrument = listings.spellings.get(symbol.strip().upper())
    if instrument is None:
        rejection = listings.unlisted.get(symbol)
        if rejection is None:
            if len(listings.unlisted) >= REMEMBERED_HINTS:
                listings.unlisted.clear()
            rejection = _not_listed(listings, symbol).rejection
            if len(symbol) <= MAX_SYMBOL_LENGTH:
                listings.unlisted[symbol] = rejection
        raise Refused(rejection)
    return instrument


def find_legs(listings: Listings, symbol: str) -> list[Leg]:
    """Returns the legs of a spread that could have a book, nearest first. An outright has none."""
    if len(symbol) > MAX_SYMBOL_LENGTH:
        raise refuse("unknown_symbol", "", f"{quoted(symbol)} is too long for a symbol.")
    try:
        typed = symbols.parse_spread(symbol)
    except RulebookError:
        message = f"{quoted(symbol)} is not a spread.{_hint(listings, symbol)}"
        raise refuse("unknown_symbol", "", message) from None
    if typed is None:
        return []
    legs = [Leg(find_outright(listings, name), ratio) for name, ratio in typed]
    check_one_product([leg.instrument for leg in legs])
    market = legs[0].instrument.market
    if not market.rules.spread_tick:
        raise refuse("unknown_symbol", "Rule 406A(a)", f"{market.root} has no spread books.")
    return sorted(legs, key=lambda leg: leg.instrument.final_settlement_date)


def check_one_product(legs: list[Instrument]) -> None:
    """Refuses legs that are not different contracts of one product."""
    rule = "Rule 406A(a)(v)"
    if any(leg.market is not legs[0].market for leg in legs):
        raise refuse("spread_legs", rule, "All legs must be in one product.")
    if len({leg.symbol for leg in legs}) < len(legs):
        raise refuse("spread_legs", rule, "Each leg must be in a different contract.")


def _not_listed(listings: Listings, symbol: str) -> Refused:
    """Returns the refusal of an unknown symbol, which says what would work."""
    root = symbols.root_of(symbol, listings.markets)
    hint = _hint(listings, symbol)
    if root is not None and listings.markets[root].rules.kind == "option":
        message = f"{root} options cannot be traded here yet, only their futures.{hint}"
        return refuse("not_tradeable", "", message)
    return refuse("unknown_symbol", "", f"{quoted(symbol)} is not listed now.{hint}")


def _hint(listings: Listings, symbol: str) -> str:
    """Returns advice within the product that was meant, or else an example of a symbol."""
    root = likely_root(symbol, listings.markets)
    if root is not None:
        market = listings.markets[root]
        if market.rules.kind == "option":
            market = listings.markets.get(market.rules.underlying, market)
        return symbol_hint(symbol, _shelf(listings, market))
    futures = [one for one in listings.markets.values() if not one.tas]
    if futures:
        shelf = _shelf(listings, max(futures, key=lambda one: len(listings.outrights(one))))
        if shelf.contracts:
            return f" It names no product here. A symbol looks like {front_month(shelf)}."
    return ""


def _shelf(listings: Listings, market: Market) -> Shelf:
    """Returns a product's contracts, without any that ends before today's close."""
    shelf = listings.shelves.get(market.root)
    if shelf is not None:
        return shelf
    closes = market.closes()
    contracts = [
        Listed(one.symbol, one.final_settlement_date)
        for one in listings.outrights(market)
        if one.trading_ends >= closes
    ]
    day = date.fromisoformat(market.periods[0].business_day) if market.periods else date.min
    shelf = Shelf(market.root, day, contracts, market.rules.spread_tick > 0)
    listings.shelves[market.root] = shelf
    return shelf
