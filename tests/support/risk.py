"""A risk core fed with hand-made records, on the rulebook's real timetables."""

from functools import cache

from lasalle_proto.v1 import risk_pb2 as api
from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import (
    InstrumentState,
    MatchingRecord,
    PendingContract,
    RiskRecord,
    SettlementRecord,
)
from lasalle_proto.v1.matching_pb2 import Attribution, InstrumentStatus, Party, Trade
from lasalle_risk import firms
from lasalle_risk.core import RiskCore
from lasalle_risk.large_traders import large_traders
from lasalle_rulebook import Rulebook
from lasalle_rulebook.symbols import root_of
from lasalle_rulebook.times import parse_time
from lasalle_runtime.names import SETTLEMENT, SHARD_JOURNALS
from lasalle_session.timetables import business_day

RULEBOOK = Rulebook()
ROOTS = RULEBOOK.roots()


@cache
def shard_day(date, shard):
    whole, day = business_day(RULEBOOK.timetable(date)), BusinessDay()
    day.CopyFrom(whole)
    del day.products[:]
    day.products.extend(one for one in whole.products if one.product.shard == shard)
    return day


def party(name):
    """A firm, or a firm and its account as "FIRM:ACCOUNT"."""
    firm, _, account = name.partition(":")
    return Party(port=f"{firm}/main", attribution=Attribution(efid=firm, account=account))


def trade(buyer, seller, symbol, quantity, **terms):
    return Trade(
        buyer=party(buyer), seller=party(seller), symbol=symbol, quantity=quantity, **terms
    )


def person(name, *accounts, **exemptions):
    return api.Person(
        name=name,
        accounts=[api.Account(firm=one[0], account=one[2:]) for one in accounts],
        exemptions=[
            api.Exemption(product=product, position_limit=limit)
            for product, limit in exemptions.items()
        ],
    )


class Market:
    """Plays the shards and settlement. `history` has each input, and each record decided."""

    def __init__(self, start):
        self.core = RiskCore(ROOTS)
        self.history = []
        self.alerts = []
        self._date = None
        for name in "ABCD":
            request = api.CreateFirmRequest(firm=api.Firm(name=name), unlimited=name == "A")
            self._publish(firms.create_firm(self.core.participants, request))
        self.at(start)

    def at(self, moment):
        """Moves every shard's clock. Of the days between, none is visited."""
        self.time = parse_time(moment)
        date = RULEBOOK.business_day_of(moment)
        for shard in range(len(SHARD_JOURNALS)):
            if date != self._date:
                day = shard_day(date, shard)
                self._shard(shard, time=day.start if self._date else self.time, began=day)
            self._shard(shard, time=self.time, boundary=True)
        self._date = date

    def trade(self, *terms, **more):
        self.trades(trade(*terms, **more))

    def trades(self, *trades):
        self._shard(ROOTS[root_of(trades[0].symbol, ROOTS)], time=self.time, trades=trades)

    def awaiting_prices(self, symbol, late):
        state = InstrumentState(status=InstrumentStatus(symbol=symbol, awaiting_prices=late))
        self._shard(ROOTS[root_of(symbol, ROOTS)], time=self.time, states=[state])

    def pending(self, symbol, resolved):
        contract = PendingContract(symbol=symbol, resolved=resolved, time=self.time)
        self.observe(SETTLEMENT, SettlementRecord(pending=[contract]).SerializeToString())

    def set_person(self, *terms, **exemptions):
        self._publish(firms.set_person(self.core.participants, person(*terms, **exemptions)))

    def standing(self):
        return [(one.kind, one.person, one.subject, one.level) for one in self.core.board.alerts()]

    def report(self):
        return large_traders(self.core.participants, list(self.core.watches.values()))

    def observe(self, journal, record):
        self.history.append((journal, record))
        self.core.observe(journal, len(self.history), record)
        self._decide()

    def _shard(self, shard, **fields):
        self.observe(SHARD_JOURNALS[shard], MatchingRecord(**fields).SerializeToString())

    def _publish(self, record):
        self.core.publish(record)
        self._decide()

    def _decide(self):
        for record in self.core.decide():
            self.history.append((None, record))
            self.alerts += RiskRecord.FromString(record).alerts
