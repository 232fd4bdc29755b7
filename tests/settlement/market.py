"""A settlement core fed by hand, with two twins that must agree with it after every step."""

from lasalle_proto.v1.common_pb2 import PHASE_REGULAR, PHASE_SUSPENDED, BusinessDay
from lasalle_proto.v1.journal_pb2 import (
    IndexValue,
    InstrumentState,
    MatchingRecord,
    SessionRecord,
    SettlementRecord,
)
from lasalle_proto.v1.matching_pb2 import (
    TRADE_ACTION_ADJUSTED,
    TRADE_ACTION_BUSTED,
    InstrumentStatus,
    Trade,
)
from lasalle_proto.v1.settlement_pb2 import PriorPrice
from lasalle_rulebook.prices import format_price, parse_price
from lasalle_rulebook.times import parse_time
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_settlement.audit import ClearingAudit
from lasalle_settlement.core import SettlementCore
from lasalle_settlement.money import format_money, parse_money
from tests.settlement import records

ROOTS = [rules.root for rules, _ in records.LISTINGS if rules.kind != "tas"]


def restored(core):
    twin = SettlementCore()
    twin.restore(core.snapshot())
    return twin


class Market:
    """Every product is in shard 0. The other shards only keep time."""

    def __init__(self, day=records.MON):
        self.core = SettlementCore()
        self.folded = SettlementCore()
        self.audits = {journal: ClearingAudit() for journal in SHARD_JOURNALS}
        # Each shard record with its journal, and each settlement record.
        self.inputs = []
        self.records = []
        self.begin(day)

    def step(self, act):
        twin = restored(self.core)
        assert twin.decide() == []
        result = act(self.core)
        act(twin)
        decided = self.core.decide()
        assert twin.decide() == decided
        for record in decided:
            self.records.append(SettlementRecord.FromString(record))
            self.folded.fold(record)
            for day in self.records[-1].closed_days:
                assert self.audits[SHARD_JOURNALS[day.shard]].check_closed(day) is None
            for core in (self.core, twin, self.folded):
                core.journaled(len(self.records), record)
        assert twin.snapshot() == self.core.snapshot() == self.folded.snapshot()
        return result

    def send(self, journal=SHARD_JOURNALS[0], **fields):
        record = MatchingRecord(time=self.time, **fields).SerializeToString()
        self.inputs.append((journal, record))
        self.audits[journal].take(record)
        self.folded.observe(journal, len(self.inputs), record)
        self.step(lambda core: core.observe(journal, len(self.inputs), record))

    def begin(self, day, opened=True):
        self.timetable = records.timetable(day)
        self.day, self.time = day, self.timetable.start
        self.send(began=self.timetable)
        bare = BusinessDay.FromString(self.timetable.SerializeToString())
        bare.ClearField("products")
        for journal in SHARD_JOURNALS[1:]:
            self.send(journal, began=bare)
        if opened:
            self.time = self.timetable.opens
            self.phase(PHASE_REGULAR)

    def at(self, clock):
        self.time = parse_time(f"{self.day} {clock}")
        return self

    def phase(self, phase, **fields):
        symbols = [one.symbol for listed in self.timetable.products for one in listed.contracts]
        statuses = (InstrumentStatus(symbol=symbol, phase=phase) for symbol in symbols)
        self.send(states=[InstrumentState(status=status) for status in statuses], **fields)

    def settle(self, **fields):
        self.at("15:00").send(settlement_due=ROOTS, **fields)

    def close(self):
        if self.time < parse_time(f"{self.day} 15:00"):
            self.settle()
        self.at("16:00").phase(PHASE_SUSPENDED, closed=True)
        for journal in SHARD_JOURNALS[1:]:
            self.send(journal, closed=True)

    def next_day(self):
        self.close()
        self.begin(self.timetable.next_date)

    def new_trade(self, symbol, quantity, price, buyer="A", seller="B", condition="unspecified"):
        trade_id = 10 * len(self.inputs)
        return records.trade(trade_id, self.time, symbol, quantity, price, buyer, seller, condition)

    def trade(self, *terms, **named):
        trade = self.new_trade(*terms, **named)
        self.send(trades=[trade])
        return trade

    def correct(self, trade, **changes):
        copy = Trade.FromString(trade.SerializeToString())
        copy.MergeFrom(Trade(**changes))
        self.send(trades=[copy])
        return copy

    def bust(self, trade):
        self.correct(trade, action=TRADE_ACTION_BUSTED)

    def adjust(self, trade, price):
        price = parse_price(price)
        return self.correct(
            trade, action=TRADE_ACTION_ADJUSTED, price=price, previous_price=trade.price
        )

    def quote(self, symbol, bid, ask):
        self.send(tops=[records.top(symbol, bid, ask)])

    def index(self, name, **values):
        values = {key: parse_price(value) for key, value in values.items()}
        index = IndexValue(name=name, business_day=self.day, **values)
        self.send(session=SessionRecord(indexes=[index]))

    def load(self, prices):
        given = [PriorPrice(symbol=name, price=parse_price(prices[name])) for name in prices]
        return self.step(lambda core: core.load_prior_prices(given))

    def set_price(self, symbol, price, day=""):
        return self.step(lambda core: core.set_daily_price(symbol, parse_price(price), day))

    def set_final(self, symbol, value):
        return self.step(lambda core: core.set_final_value(symbol, value))

    def price(self, symbol):
        """The latest price, as "18.25 vwap"."""
        price = self.core.latest_price(symbol)
        return f"{format_price(price.price)} {price.method}"

    def published(self, day=None):
        days = [one for record in self.records for one in record.closed_days if one.shard == 0]
        return [one for one in days if one.business_day == (day or self.day)][-1]

    def cash(self, day=None):
        """What each firm receives, by the day's last publication."""
        firms = {}
        for line in self.published(day).lines:
            firms[line.firm] = firms.get(line.firm, 0) + parse_money(line.cash)
        assert sum(firms.values()) == 0
        return {firm: format_money(amount) for firm, amount in firms.items()}

    def summary(self, symbol):
        return next(one for one in self.published().contracts if one.symbol == symbol)

    def positions(self):
        return {(one.firm, one.symbol): one.quantity for one in self.core.positions()}

    def pending(self):
        return [(one.symbol, one.resolved) for record in self.records for one in record.pending]
