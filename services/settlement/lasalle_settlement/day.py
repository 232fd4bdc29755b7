"""One shard's Business Day: its contracts, its holdings and its prices."""

from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass

from lasalle_proto.v1.common_pb2 import BusinessDay, Contract, Product
from lasalle_proto.v1.journal_pb2 import IndexValue
from lasalle_proto.v1.matching_pb2 import (
    TRADE_ACTION_ADJUSTED,
    TRADE_ACTION_BUSTED,
    TRADE_ACTION_RESTATED,
    TRADE_CONDITION_ECRP,
    TRADE_CONDITION_LEGGED,
    TRADE_CONDITION_OPENING,
    TRADE_CONDITION_SPREAD,
    TRADE_CONDITION_SPREAD_LEG,
    TRADE_CONDITION_UNSPECIFIED,
    Trade,
)
from lasalle_proto.v1.settlement_pb2 import SettlementPrice
from lasalle_rulebook.symbols import full_symbol
from lasalle_runtime.turns import with_pauses
from lasalle_settlement.holding import NOTHING, Balance, Holding
from lasalle_settlement.tape import Tape

FINAL = "final"
# A contract that is pending for so long gives up its symbol, which comes round every ten years.
YEARS_UNTIL_RENAMED = 5
# The conditions of a trade that comes of a simple order.
SIMPLE = frozenset({TRADE_CONDITION_UNSPECIFIED, TRADE_CONDITION_OPENING, TRADE_CONDITION_LEGGED})


@dataclass(frozen=True)
class Listing:
    product: Product
    contract: Contract

    @property
    def symbol(self) -> str:
        return self.contract.symbol

    @property
    def expiry(self) -> str:
        return self.contract.final_settlement_date

    @property
    def full_symbol(self) -> str:
        return full_symbol(self.symbol, self.expiry)

    @property
    def is_weekly(self) -> bool:
        """Whether its symbol has the number of a week after the root."""
        return self.symbol.partition("/")[0].removeprefix(self.product.root).isdigit()

    def as_named_on(self, date: str) -> "Listing":
        """Returns the contract under its full symbol, if by that date it has long expired."""
        if date < f"{int(self.expiry[:4]) + YEARS_UNTIL_RENAMED}{self.expiry[4:]}":
            return self
        contract = deepcopy(self.contract)
        contract.symbol = self.full_symbol
        return Listing(self.product, contract)

    def priced(self, business_day: str, price: int, method: str, basis: str) -> SettlementPrice:
        return SettlementPrice(
            symbol=self.symbol,
            product=self.product.root,
            final_settlement_date=self.expiry,
            business_day=business_day,
            price=price,
            method=method,
            basis=basis,
        )


def tas_underlyings(timetable: BusinessDay) -> dict[str, str]:
    """The future that each TAS contract clears as."""
    return {
        contract.symbol: contract.underlying
        for listed in timetable.products
        if listed.product.kind == "tas"
        for contract in listed.contracts
    }


class Day:
    def __init__(self, timetable: BusinessDay) -> None:
        # A copy, since a submessage keeps its whole record in memory.
        self.timetable = deepcopy(timetable)
        self.date = timetable.date
        self.settlement_times: dict[str, int] = {}
        self.listed: dict[str, Listing] = {}
        self.tapes: dict[str, Tape] = {}
        for one in self.timetable.products:
            if one.product.kind != "tas":
                self.settlement_times[one.product.root] = one.settlement_time
                for contract in one.contracts:
                    self.listed[contract.symbol] = Listing(one.product, contract)
                    self.tapes[contract.symbol] = Tape(one.product, one.settlement_time)
        self._tas = tas_underlyings(timetable)
        # Contracts that trade no more, and still wait for their final value.
        self.unlisted: dict[str, Listing] = {}

        # By firm, account and symbol.
        self.holdings: dict[tuple[str, str, str], Holding] = defaultdict(Holding)
        self.prior_prices: dict[str, SettlementPrice] = {}
        self.prices: dict[str, SettlementPrice] = {}
        # Each product's index as it stood at the Daily Settlement Time.
        self.prior_indexes: dict[str, IndexValue] = {}
        self.indexes: dict[str, IndexValue] = {}

        self.due: set[str] = set()
        self.priced: set[str] = set()
        self.closed = False
        self.published = False
        # The day's trades are in the shard's entries after one position, up to the other.
        self.after_position = 0
        self.last_position = 0

    @property
    def contracts(self) -> dict[str, Listing]:
        return self.unlisted | self.listed

    def take_price(self, price: SettlementPrice) -> None:
        # The first release priced a contract under its short symbol, however long it had expired.
        if (name := full_symbol(price.symbol, price.final_settlement_date)) in self.unlisted:
            price = _renamed(price, name)
        self.prices[price.symbol] = price

    def take_index(self, time: int, index: IndexValue) -> None:
        if index.business_day == self.date and time < self.settlement_times.get(index.name, 0):
            self.indexes.setdefault(index.name, IndexValue()).MergeFrom(index)

    def take_trade(self, time: int, trade: Trade, legs_in_range: bool) -> None:
        """Clears a trade, or the bust or adjustment of one. `time` is when that happened."""
        action, condition = trade.action, trade.condition
        # A restatement tells nothing new: a TAS trade clears at whatever the mark is.
        if condition == TRADE_CONDITION_SPREAD or action == TRADE_ACTION_RESTATED:
            return
        symbol, quantity, price = trade.symbol, trade.quantity, trade.price
        if action == TRADE_ACTION_ADJUSTED:
            quantity, cost = 0, quantity * (price - trade.previous_price)
        elif action == TRADE_ACTION_BUSTED:
            quantity, cost = -quantity, -quantity * price
        else:
            cost = quantity * price

        underlying = self._tas.get(symbol)
        symbol = underlying or symbol
        party = trade.buyer
        buyer = self.holdings[party.port.partition("/")[0], party.attribution.account, symbol]
        party = trade.seller
        seller = self.holdings[party.port.partition("/")[0], party.attribution.account, symbol]
        buyer.bought += quantity
        buyer.cost += cost
        seller.sold += quantity
        seller.cost -= cost

        tape = self.tapes[symbol]
        tape.volume += quantity
        if condition == TRADE_CONDITION_ECRP:
            tape.ecrp_volume += quantity
        if underlying:
            buyer.at_settlement += quantity
            seller.at_settlement -= quantity
        elif condition in SIMPLE or (legs_in_range and condition == TRADE_CONDITION_SPREAD_LEG):
            if action == TRADE_ACTION_ADJUSTED:
                tape.correct_trade(trade.trade_id, trade.previous_price, price)
            elif action == TRADE_ACTION_BUSTED:
                tape.correct_trade(trade.trade_id, price, None)
            else:
                tape.add_trade(trade.trade_id, price)
            # Rule 1202(p)(ii)(D): a correction counts only if it and its trade are both inside.
            if tape.start <= time < tape.end and tape.start <= trade.time and condition in SIMPLE:
                tape.qualifying_contracts += quantity
                tape.gross_weighted_price += cost

    def unsettled_products(self) -> list[str]:
        """The products whose daily settlement is owed now."""
        timed = {root for root, time in self.settlement_times.items() if time and self.closed}
        return sorted((self.due | timed) - self.priced)

    def is_final(self, symbol: str) -> bool:
        return symbol in self.prices and self.prices[symbol].method == FINAL

    def open_symbols(self) -> set[str]:
        """The contracts in which somebody's variation depends on a mark."""
        return {key[2] for key, holding in self.holdings.items() if holding.balance.needs_mark}

    def pending_symbols(self) -> set[str]:
        """The contracts with positions whose final value should have come by now."""
        overdue = {
            symbol
            for symbol, listing in self.contracts.items()
            if listing.expiry <= self.date
            and symbol not in self.prices
            and (listing.expiry < self.date or self.closed or listing.product.root in self.priced)
        }
        return overdue and overdue & self.open_symbols()

    def carry_from(self, earlier: "Day") -> None:
        """Opens with what the day before leaves. A correction to that day repeats this."""
        still_open = earlier.open_symbols()
        # By the symbol that each had on the day before.
        carried = {name: one.as_named_on(self.date) for name, one in earlier.contracts.items()}
        self.unlisted = {
            listing.symbol: listing
            for symbol, listing in carried.items()
            if listing.symbol not in self.listed
            and not earlier.is_final(symbol)
            and (symbol in still_open or listing.expiry >= self.date)
        }
        contracts = self.contracts
        self.prior_prices = {
            name: _renamed(price, name)
            for symbol, price in (earlier.prior_prices | earlier.prices).items()
            if (name := carried[symbol].symbol if symbol in carried else symbol) in contracts
        }
        self.prior_indexes = earlier.indexes
        for holding in self.holdings.values():
            holding.opening = NOTHING
        for key, holding in with_pauses(earlier.holdings.items()):
            symbol, balance = key[2], holding.balance
            if symbol in earlier.prices:
                cost = balance.quantity * earlier.prices[symbol].price
                balance = Balance(balance.quantity, cost)
            if any(balance) and symbol in still_open and not earlier.is_final(symbol):
                self.holdings[key[0], key[1], carried[symbol].symbol].opening = balance


def _renamed(price: SettlementPrice, symbol: str) -> SettlementPrice:
    if price.symbol != symbol:
        price = deepcopy(price)
        price.symbol = symbol
    return price
