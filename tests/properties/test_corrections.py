"""After a bust or an adjustment, every figure is that of the trades as they were corrected."""

from collections import Counter, defaultdict

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.times import SECOND
from lasalle_settlement.money import parse_money
from tests.matching.engine.actors import SEEDS, Actors
from tests.matching.engine.checkers import OFF_BOOK
from tests.properties.clearing import Clearing, items
from tests.support.floor import DESK

# So low that the widest TAS offset is outside the no-bust range.
MIDDLE = 40_000
WIDEST_OFFSET = 5_000
DAYS = ("2026-10-27", "2026-10-28")
# The last is after the close.
TIMES = ("10:00", "14:59:10", "15:30", "16:01")


class Story:
    """Random trading in VX with many corrections, and restarts of both services."""

    def __init__(self, seed):
        self.actors = Actors(seed, f"{DAYS[0]} 09:00", "VX", MIDDLE)
        self.chance, self.floor = self.actors.chance, self.actors.floor
        self.clearing = Clearing(self.floor.number)
        # By id: each trade that stands, with its Business Day.
        self.standing = {}
        self.corrections = set()
        self._read = 0

    def play_day(self, day):
        actors = self.actors
        steps = [actors.outright, actors.spread, actors.tas, actors.block, self.correct]
        for time in TIMES:
            self.floor.at(f"{day} {time}")
            for symbol in ("VX/X6", "VX/Z6", "VX/F7"):
                self.floor.market(symbol, format_price(MIDDLE - 1000), format_price(MIDDLE + 1000))
            for step in self.chance.choices(steps, (4, 6, 6, 1, 6), k=60):
                step()
                self.follow(day)
            self.floor.at(self.floor.state.time + SECOND)
            self.restart()

    def correct(self):
        """Corrects a trade of any kind, and often the first or the last of that kind."""
        kinds = defaultdict(list)
        for trade in self.floor.state.trades:
            if not trade.busted:
                kinds[trade.condition, trade.instrument.market.tas].append(trade)
        if kinds:
            trades = self.chance.choice(list(kinds.values()))
            trade = self.chance.choice([trades[0], trades[-1], self.chance.choice(trades)])
            moved = trade.price + self.chance.choice([-9, 9]) * trade.instrument.tick
            request = api.Correction(
                trade_id=trade.id,
                market_price=WIDEST_OFFSET if trade.instrument.market.tas else trade.price + MIDDLE,
                adjusted_price=self.chance.choice([None, moved]),
            )
            self.floor.send(DESK, correction=request)

    def restart(self):
        self.clearing.catch_up(self.floor.records)
        if self.chance.random() < 0.5:
            self.floor.core = self.floor.restored()
            self.clearing.restart_from_snapshot()
        else:
            self.floor.core = self.floor.folded()
            self.clearing.restart_from_journal()

    def follow(self, day):
        """Corrects its own list of trades by the new records, and checks the last prices."""
        trades = items(self.floor.records[self._read :], "trades")
        self._read = len(self.floor.records)
        for trade in trades:
            if trade.action == api.TRADE_ACTION_BUSTED:
                del self.standing[trade.trade_id]
            elif trade.action != api.TRADE_ACTION_RESTATED:
                self.standing[trade.trade_id] = day, trade
            self.corrections.add((trade.action, trade.condition, trade.symbol.partition("/")[0]))
        for symbol in {trade.symbol for trade in trades}:
            prices = [None, *self.book_prices(symbol, DAYS)]
            assert self.floor.instrument(symbol).last_price == prices[-1], symbol

    def book_prices(self, symbol, days):
        return [
            trade.price
            for day, trade in self.standing.values()
            if day in days and trade.symbol == symbol and trade.condition not in OFF_BOOK
        ]

    def cleared(self, days):
        """Yields each standing trade of these days as it clears: its future, its price, itself."""
        for day, trade in self.standing.values():
            if day in days and trade.condition != api.TRADE_CONDITION_SPREAD:
                future = trade.symbol.replace("VXT", "VX")
                base = 0 if future == trade.symbol else self.marks(day)[future]
                yield future, base + trade.price, trade

    def marks(self, day):
        return {one.symbol: one.settlement.price for one in self.clearing.days[day].contracts}


def check_summaries(story, day):
    volumes = Counter()
    for future, _, trade in story.cleared([day]):
        volumes[future] += trade.quantity
    for one in story.clearing.days[day].contracts:
        prices = story.book_prices(one.symbol, [day]) or [0]
        expected = (prices[0], max(prices), min(prices), prices[-1], volumes[one.symbol])
        assert (one.open, one.high, one.low, one.close, one.volume) == expected, one.symbol


def check_positions_and_cash(story, days):
    """So far, each firm has earned on each trade the way from its price to the latest mark."""
    marks, multiplier = (
        story.marks(days[-1]),
        story.floor.instrument("VX/X6").market.rules.multiplier,
    )
    held, earned, paid = Counter(), Counter(), Counter()
    for future, price, trade in story.cleared(days):
        for party, bought in ((trade.buyer, trade.quantity), (trade.seller, -trade.quantity)):
            owner = party.port.partition("/")[0], future
            held[owner] += bought
            earned[owner] += bought * (marks[future] - price) * multiplier
    for day in days:
        for line in story.clearing.days[day].lines:
            paid[line.firm, line.symbol] += parse_money(line.cash)
    lines = story.clearing.days[days[-1]].lines
    assert Counter({(line.firm, line.symbol): line.closing for line in lines}) == held
    assert paid == earned


@pytest.mark.parametrize("seed", SEEDS)
def test_the_last_price_range_volume_positions_and_cash_follow_corrections(seed):
    story = Story(seed)
    for number, day in enumerate(DAYS, 1):
        story.play_day(day)
        check_summaries(story, day)
        check_positions_and_cash(story, DAYS[:number])
    in_book = (0, api.TRADE_CONDITION_SPREAD_LEG, api.TRADE_CONDITION_LEGGED)
    wanted = {
        *((api.TRADE_ACTION_BUSTED, one, "VX") for one in (*in_book, api.TRADE_CONDITION_BLOCK)),
        *((api.TRADE_ACTION_ADJUSTED, one, "VX") for one in in_book),
        (api.TRADE_ACTION_BUSTED, 0, "VXT"),
        (api.TRADE_ACTION_ADJUSTED, 0, "VXT"),
    }
    assert wanted - story.corrections == set()
