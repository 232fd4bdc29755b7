"""What is listed in a shard, and how a symbol finds its instrument."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.market import Instrument, Leg, Market
from lasalle_matching.engine.refusal import Refused, refuse
from lasalle_proto.v1.common_pb2 import BusinessDay, Contract
from lasalle_rulebook import symbols
from lasalle_rulebook.errors import RulebookError, quoted

CALENDAR: Final = (-1, 1)
MAX_SYMBOL_LENGTH: Final = 128


class Listings:
    def __init__(self) -> None:
        self.markets: dict[str, Market] = {}
        # Today's contracts and those of the Business Day before, and spreads once they are named.
        self.instruments: dict[str, Instrument] = {}
        self.defined_spreads: dict[str, None] = {}
        self._spellings: dict[str, Instrument] = {}

    def begin(self, day: BusinessDay) -> None:
        kept = [one for market in self.markets.values() for one in market.outrights]
        for market in self.markets.values():
            market.outrights = []
            market.periods = []
            market.segments = []
            market.settlement_time = 0
        for listed in day.products:
            market = self.markets.setdefault(listed.product.root, Market(listed.product.root))
            market.begin(listed)
            market.outrights = [self._list(market, contract) for contract in listed.contracts]
            kept.extend(market.outrights)
        self.markets = dict(sorted(self.markets.items()))
        for market in self.markets.values():
            market.clears_as = self.markets[market.rules.underlying] if market.tas else market
            market.position_limit = market.clears_as.rules.position_limit
        self._keep(kept)

    def listed(self) -> list[Instrument]:
        return [one for market in self.markets.values() for one in market.outrights]

    def market(self, product: str) -> Market:
        market = self.markets.get(product.strip().upper())
        if market is None:
            hint = symbols.suggest(product, self.markets)
            message = f"The product {quoted(product)} is not listed now.{hint}"
            raise refuse("unknown_symbol", "", message)
        return market

    def find(self, symbol: str) -> Instrument:
        """The instrument of any spelling of a symbol."""
        instrument = self.instruments.get(symbol)
        if instrument is not None:
            return instrument
        legs = self.legs(symbol)
        if not legs:
            return self.outright(symbol)
        name = spread_name(legs)
        shape = tuple([leg.ratio for leg in legs])
        if shape != CALENDAR and name not in self.defined_spreads:
            raise refuse(
                "unknown_symbol",
                "Rule 406A(a)",
                f"{name} is not listed. A calendar spread sells the nearer leg and buys the "
                "farther one, 1:1; the Trade Desk lists other spreads.",
            )
        return self.spread(legs)

    def recorded(self, symbol: str) -> Instrument:
        """The instrument of a symbol from the journal, which is taken as it stands."""
        instrument = self.instruments.get(symbol)
        if instrument is not None:
            return instrument
        legs = symbols.parse_spread(symbol) or [(symbol, 1)]
        return self.spread([Leg(self.instruments[name], ratio) for name, ratio in legs])

    def outright(self, symbol: str) -> Instrument:
        instrument = self._spellings.get(symbol.strip().upper())
        if instrument is None:
            raise self._unknown(symbol)
        return instrument

    def legs(self, symbol: str) -> list[Leg]:
        """The legs of a spread that could have a book, nearest first. An outright has none."""
        if len(symbol) > MAX_SYMBOL_LENGTH:
            raise refuse("unknown_symbol", "", f"{quoted(symbol)} is too long for a symbol.")
        try:
            typed = symbols.parse_spread(symbol)
        except RulebookError as error:
            raise refuse("unknown_symbol", "", str(error)) from None
        if typed is None:
            return []
        legs = [Leg(self.outright(name), ratio) for name, ratio in typed]
        check_one_product([leg.instrument for leg in legs], "Rule 406A(a)(v)")
        market = legs[0].instrument.market
        if not market.rules.spread_tick:
            raise refuse("unknown_symbol", "Rule 406A(a)", f"{market.root} has no spread books.")
        return sorted(legs, key=lambda leg: leg.instrument.final_settlement_date)

    def spread(self, legs: list[Leg]) -> Instrument:
        name = spread_name(legs)
        spread = self.instruments.get(name)
        if spread is None:
            spread = self.instruments[name] = Instrument(name, legs[0].instrument.market, legs)
            _describe_spread(spread)
        return spread

    def define(self, spread: Instrument) -> None:
        self.defined_spreads[spread.symbol] = None

    def _list(self, market: Market, contract: Contract) -> Instrument:
        instrument = self.instruments.get(contract.symbol)
        if instrument is None:
            instrument = Instrument(contract.symbol, market, [])
        instrument.final_settlement_date = contract.final_settlement_date
        instrument.trading_ends = contract.trading_ends
        instrument.clears_as = contract.underlying or contract.symbol
        instrument.tick = market.rules.tick
        instrument.min_price = market.rules.min_price
        instrument.max_price = market.rules.max_price
        return instrument

    def _keep(self, outrights: list[Instrument]) -> None:
        spreads = [one for one in self.instruments.values() if one.is_spread]
        self.instruments = {one.symbol: one for one in outrights}
        self._spellings = {
            spelling: one
            for one in self.instruments.values()
            for spelling in symbols.spellings(one.symbol, one.final_settlement_date)
        }
        for spread in spreads:
            if all(leg.instrument.symbol in self.instruments for leg in spread.legs):
                self.instruments[spread.symbol] = spread
                _describe_spread(spread)
            else:
                self.defined_spreads.pop(spread.symbol, None)

    def _unknown(self, symbol: str) -> Refused:
        root = symbols.root_of(symbol, self.markets)
        market = None if root is None else self.markets[root]
        if market is not None and market.rules.kind == "option":
            return refuse("not_tradeable", "", f"{market.root} options cannot be traded here yet.")
        listed = [one.symbol for one in (self.listed() if market is None else market.outrights)]
        hint = symbols.suggest(symbol, listed)
        return refuse("unknown_symbol", "", f"{quoted(symbol)} is not listed now.{hint}")


def spread_name(legs: list[Leg]) -> str:
    return symbols.spread_symbol([(leg.instrument.symbol, leg.ratio) for leg in legs])


def check_one_product(legs: list[Instrument], rule: str) -> None:
    if any(leg.market is not legs[0].market for leg in legs):
        raise refuse("spread_legs", rule, "All legs must be in one product.")
    if len({leg.symbol for leg in legs}) < len(legs):
        raise refuse("spread_legs", rule, "Each leg must be in a different contract.")


def _describe_spread(spread: Instrument) -> None:
    rules = spread.market.rules
    spread.tick = rules.spread_tick or rules.tick
    spread.trading_ends = min([leg.instrument.trading_ends for leg in spread.legs])
    # Rule 406(f): what the legs' lowest and highest prices imply.
    spread.min_price = spread.bought * rules.min_price - spread.sold * rules.max_price
    spread.max_price = spread.bought * rules.max_price - spread.sold * rules.min_price
    if spread.market.tas:
        spread.min_price = rules.min_price
        spread.max_price = rules.max_price
