"""One shard's engine on a manual clock, with no server: the lowest layer that shows a rule.

The real session core gives it the timetable. Risk and settlement records are made here.
"""

from functools import cache

from lasalle_matching.core import ShardCore
from lasalle_proto.v1 import common_pb2 as common
from lasalle_proto.v1 import journal_pb2 as journal
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1.snapshot_pb2 import MatchingState
from lasalle_rulebook import Rulebook
from lasalle_rulebook.prices import format_price, parse_price
from lasalle_rulebook.times import parse_time
from lasalle_session.core import SessionCore

HIGH = 10**12
DESK = "/desk"
rulebook = cache(Rulebook)


def price(value):
    return None if value is None else parse_price(value)


def side(name):
    return api.Side.Value(f"SIDE_{name.upper()}")


def new_order(name, symbol, quantity, limit=None, *, id="", tif="day", stop=None, **options):
    """The options are those of OrderOptions."""
    order = api.NewOrder(
        client_order_id=id,
        symbol=symbol,
        side=side(name),
        quantity=quantity,
        price=price(limit),
        time_in_force=f"TIME_IN_FORCE_{tif.upper()}",
    )
    if options or stop is not None:
        order.options.CopyFrom(api.OrderOptions(stop_price=price(stop), **options))
    return order


def fills(order):
    return [f"{fill.quantity}@{format_price(fill.price)}" for fill in order.fills]


def stored(core):
    """All of a shard's state, in a form that compares."""
    return MatchingState.FromString(b"".join([*core.snapshot_slices(), core.snapshot()]))


class Floor:
    def __init__(self, at, settlements=None, *, product="VX"):
        self.number = rulebook().roots()[product]
        clock = journal.ClockSetting(time=parse_time(at))
        self.session = SessionCore(rulebook(), 0, clock, lambda: 0)
        self.core = self.new_core()
        self.records = []
        # While set, each settlement time is answered by carrying the last prices over.
        self.settles = True
        self._prices = {}
        self._ports = set()
        self.publish()
        self.settle(settlements or {}, self.state.day.previous_date)

    @property
    def state(self):
        return self.core.state

    def new_core(self):
        return ShardCore(self.number, lambda: 0)

    def folded(self):
        core = self.new_core()
        for record in self.records:
            core.fold(record)
        assert core.decide() == []
        return core

    def restored(self):
        core = self.new_core()
        core.restore(stored(self.core).SerializeToString())
        assert core.decide() == []
        return core

    def at(self, time):
        target = time if isinstance(time, int) else parse_time(time)
        while self.session.now() < target:
            self.session.step_toward(target)
            self.publish()

    def halt(self, product):
        self.session.halt(session.HaltRequest(product=product))
        self.publish()

    def resume(self, product, queuing_seconds=0):
        self.session.resume(session.ResumeRequest(product=product, queuing_seconds=queuing_seconds))
        self.publish()

    def publish(self):
        """Hands the shard what the session core has decided."""
        for record in self.session.decide():
            self._take("session", record)
        for product, day in list(self.state.unpriced) if self.settles else ():
            own = {s: p for s, p in self._prices.items() if s.startswith(f"{product}/")}
            self.settle(own, day, priced=[product])

    def settle(self, prices, day=None, priced=()):
        day = day or self.state.day.date
        self._prices.update(prices)
        record = journal.SettlementRecord()
        for symbol, value in prices.items():
            product = symbol.partition("/")[0]
            record.prices.add(symbol=symbol, product=product, business_day=day, price=price(value))
        for product in priced:
            record.priced.add(product=product, business_day=day)
        self._take("settlement", record.SerializeToString())

    def risk(self, **items):
        self._take("risk", journal.RiskRecord(**items).SerializeToString())

    def limits(self, efid, product="", set_by=common.ROLE_TRADE_DESK, **values):
        self.risk(limits=[risk.Limits(efid=efid, product=product, set_by=set_by, **values)])

    def port(self, name, *, efids=(), unlimited=True, **settings):
        """Opens or reconfigures a port. "A" is the port "A/main" of the firm A."""
        firm, _, own_name = name.partition("/")
        port = f"{firm}/{own_name or 'main'}"
        if firm not in self.state.register.firms:
            self.risk(firms=[risk.Firm(name=firm, efids=[firm, *efids])])
            for efid in [firm, *efids] if unlimited else ():
                high = {"order_size": HIGH, "net_long": HIGH, "net_short": HIGH}
                self.limits(efid, set_by=common.ROLE_CLEARING_MEMBER, **high)
        if settings or port not in self._ports:
            self._ports.add(port)
            role = common.ROLE_TRADER
            self.risk(
                ports=[risk.Port(id=port, firm=firm, role=role, efid=firm, settings=settings)]
            )
        return port

    def send(self, sender, **command):
        """Sends one command from a port or the DESK, and returns its Outcome."""
        port = DESK if sender == DESK else self.port(sender)
        reply = self.core.execute(port, api.Commands(commands=[api.Command(**command)]))
        self.records += self.core.decide()
        return api.Outcomes.FromString(reply).outcomes[0]

    def buy(self, firm, *order, **details):
        return self.send(firm, new_order=new_order("buy", *order, **details))

    def sell(self, firm, *order, **details):
        return self.send(firm, new_order=new_order("sell", *order, **details))

    def disconnect(self, name):
        self.core.disconnect(self.port(name))
        self.records += self.core.decide()

    def _take(self, source, record):
        self.core.observe(source, 0, record)
        self.records += self.core.decide()
