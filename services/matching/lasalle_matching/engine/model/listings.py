"""What is listed in a shard: its products, their contracts, and spreads of those."""

from __future__ import annotations

from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.order_book import Instrument, Leg
from lasalle_proto.v1.common_pb2 import BusinessDay, Contract, Rejection
from lasalle_rulebook import symbols
from lasalle_rulebook.symbol_hints import Shelf


class Listings:
    def __init__(self) -> None:
        self.markets: dict[str, Market] = {}
        # Today's contracts and those of the Business Day before, and spreads once they are named.
        self.instruments: dict[str, Instrument] = {}
        # Each of those contracts under every way to write its symbol, in upper case.
        self.spellings: dict[str, Instrument] = {}
        self.defined_spreads: dict[str, None] = {}
        # What today's hints are made from, by product, and the latest that were given, by symbol.
        self.shelves: dict[str, Shelf] = {}
        self.unlisted: dict[str, Rejection] = {}
        self._outrights: dict[str, list[Instrument]] = {}

    def begin(self, day: BusinessDay) -> None:
        """Lists a new Business Day's contracts, and drops those gone since the day before."""
        kept = self.listed()
        self._outrights = {}
        self.shelves = {}
        self.unlisted = {}
        for market in self.markets.values():
            market.clear_hours()
        for listed in day.products:
            market = self.markets.setdefault(listed.product.root, Market(listed.product.root))
            market.begin(listed)
            outrights = [self._list(market, contract) for contract in listed.contracts]
            self._outrights[market.root] = outrights
            kept.extend(outrights)
        self.markets = dict(sorted(self.markets.items()))
        for market in self.markets.values():
            market.clears_as = self.markets[market.rules.underlying] if market.tas else market
            market.position_limit = market.clears_as.rules.position_limit
        self._keep(kept)

    def outrights(self, market: Market) -> list[Instrument]:
        """Returns the contracts that a product lists today, nearest expiry first."""
        return self._outrights.get(market.root, [])

    def listed(self) -> list[Instrument]:
        """Returns every contract that is listed today, product by product."""
        return [one for market in self.markets.values() for one in self.outrights(market)]

    def recorded(self, symbol: str) -> Instrument:
        """Returns the instrument of a symbol from the journal, which is taken as it stands."""
        instrument = self.instruments.get(symbol)
        if instrument is not None:
            return instrument
        legs = symbols.parse_spread(symbol) or [(symbol, 1)]
        return self.spread([Leg(self.instruments[name], ratio) for name, ratio in legs])

    def spread(self, legs: list[Leg]) -> Instrument:
        """Returns the spread of those legs, which is made the first time that it is named."""
        symbol = spread_symbol(legs)
        spread = self.instruments.get(symbol)
        if spread is None:
            spread = self.instruments[symbol] = Instrument(symbol, legs[0].instrument.market, legs)
            _describe_spread(spread)
        return spread

    def _list(self, market: Market, contract: Contract) -> Instrument:
        """Returns a contract's instrument, old or new, with today's specifications."""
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
        """Holds these contracts and the spreads among them, and drops all others."""
        spreads = [one for one in self.instruments.values() if one.is_spread]
        self.instruments = {one.symbol: one for one in outrights}
        self.spellings = {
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


def spread_symbol(legs: list[Leg]) -> str:
    return symbols.spread_symbol([(leg.instrument.symbol, leg.ratio) for leg in legs])


def _describe_spread(spread: Instrument) -> None:
    """Sets a spread's tick, last moment and price range from its product and its legs."""
    rules = spread.market.rules
    spread.tick = rules.spread_tick or rules.tick
    spread.trading_ends = min([leg.instrument.trading_ends for leg in spread.legs])
    # Rule 406(f): what the legs' lowest and highest prices imply.
    spread.min_price = spread.bought * rules.min_price - spread.sold * rules.max_price
    spread.max_price = spread.bought * rules.max_price - spread.sold * rules.min_price
    if spread.market.tas:
        spread.min_price = rules.min_price
        spread.max_price = rules.max_price
