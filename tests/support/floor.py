"""One shard's engine on a manual clock, with no server: the lowest layer that shows a rule.

The real session core gives it the timetable. Risk and settlement records are made here.
"""

from functools import cache

from lasalle_matching import market_data
from lasalle_matching.core import ShardCore
from lasalle_matching.engine.journal.to_messages import write_order
from lasalle_matching.engine.rules.contracts_traded import find_instrument
from lasalle_proto.v1 import common_pb2 as common
from lasalle_proto.v1 import journal_pb2 as journal
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1.snapshot_pb2 import MatchingState
from lasalle_rulebook import Rulebook
from lasalle_rulebook.prices import format_price, parse_price
from lasalle_rulebook.symbols import root_of
from lasalle_rulebook.times import parse_time
from lasalle_runtime.host_clock import HostClock
from lasalle_session.core import SessionCore

HIGH = 10**12
DESK = "/desk"
# What most tests trade: the front month in late October 2026, the next, and their spread.
VX = "VX/X6"
FAR = "VX/Z6"
SPREAD = "VX/X6:1:S - VX/Z6:1:B"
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


def sized(items):
    """Fills or levels, as "2@20.00"."""
    return [f"{item.quantity}@{format_price(item.price)}" for item in items]


def short(enum, value):
    """An enum value's name, without the prefix that all of them share."""
    return enum.Name(value).removeprefix(enum.Name(0).removesuffix("UNSPECIFIED")).lower()


def told(outcome):
    """An Outcome or Order in a line: "open 3, 2@20.00", "canceled unfilled", "refused tick"."""
    parts = []
    if isinstance(outcome, api.Outcome) and outcome.HasField("rejection"):
        parts.append(f"refused {outcome.rejection.reason}")
    if outcome.order_id:
        status = short(api.OrderStatus, outcome.status)
        parts.append(f"{status} {outcome.leaves or outcome.cancel_reason.reason}".strip())
    return ", ".join([*parts, *sized(outcome.fills)]) or "done"


def stored(core):
    """All of a shard's state, in a form that compares."""
    return MatchingState.FromString(b"".join([*core.snapshot_slices(), core.snapshot()]))


def still_clock():
    return HostClock("still", lambda: 0, lambda: 0)


class Floor:
    def __init__(self, at, settlements=None, *, product="VX", notices=None):
        self.number = rulebook(notices).roots()[product]
        clock = journal.ClockSetting(time=parse_time(at))
        self.session = SessionCore(rulebook(notices), 0, clock, still_clock())
        # The real time, in nanoseconds, and the ports that have a report stream open.
        self.wall_time = 0
        self.reading = set()
        self.core = self.new_core()
        self.records = []
        # While set, each settlement time is answered by carrying the last prices over.
        self.settles = True
        self._prices = {}
        self._ports = set()
        self._read = 0
        self.publish()
        self.settle(settlements or {}, self.state.day.previous_date)

    @property
    def state(self):
        return self.core.state

    def new_core(self):
        clock = HostClock("matching", lambda: self.wall_time, lambda: self.wall_time)
        return ShardCore(self.number, clock, self.reading)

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

    def index(self, name, value=None, close=None):
        request = session.PublishIndexRequest(name=name, value=price(value), close=price(close))
        self.session.publish_index(request)
        self.publish()

    def publish(self):
        """Hands the shard what the session core has decided."""
        for record in self.session.decide():
            self._take("session", record)
        for product, day in list(self.state.unpriced) if self.settles else ():
            own = {s: p for s, p in self._prices.items() if self._root(s) == product}
            self.settle(own, day, priced=[product])

    def settle(self, prices, day=None, priced=()):
        day = day or self.state.day.date
        self._prices.update(prices)
        record = journal.SettlementRecord()
        for symbol, value in prices.items():
            product = self._root(symbol)
            record.prices.add(symbol=symbol, product=product, business_day=day, price=price(value))
        for product in priced:
            record.priced.add(product=product, business_day=day)
        self._take("settlement", record.SerializeToString())

    def risk(self, **items):
        self._take("risk", journal.RiskRecord(**items).SerializeToString())

    def limits(self, efid, product="", set_by=common.ROLE_TRADE_DESK, **values):
        self.risk(limits=[risk.Limits(efid=efid, product=product, set_by=set_by, **values)])

    def port(self, name, *, efids=(), unlimited=True, kind=0, **settings):
        """Opens or reconfigures a port. "A" is the port "A/main" of the firm A.

        A port whose own name begins with "boe" is a session's.
        """
        firm, _, own_name = name.partition("/")
        port = f"{firm}/{own_name or 'main'}"
        if firm not in self.state.participants.firms:
            self.risk(firms=[risk.Firm(name=firm, efids=[firm, *efids])])
            for efid in [firm, *efids] if unlimited else ():
                high = {"order_size": HIGH, "net_long": HIGH, "net_short": HIGH}
                self.limits(efid, set_by=common.ROLE_CLEARING_MEMBER, **high)
        if settings or port not in self._ports:
            self._ports.add(port)
            terms = {"role": common.ROLE_TRADER, "kind": kind, "settings": settings}
            terms["boe"] = {"unit": 1} if own_name.startswith("boe") else None
            self.risk(ports=[risk.Port(id=port, firm=firm, efid=firm, **terms)])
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

    def market(self, symbol, bid, offer, quantity=10):
        """The firm M rests a bid and an offer."""
        return self.buy("M", symbol, quantity, bid), self.sell("M", symbol, quantity, offer)

    def cancel(self, firm, order):
        return self.send(firm, cancel={"order_id": order.order_id})

    def replace(self, firm, order, quantity, limit=None, stop=None, **fields):
        prices = {"price": price(limit), "stop_price": price(stop)}
        request = api.Replace(order_id=order.order_id, quantity=quantity, **prices, **fields)
        return self.send(firm, replace=request)

    def quote(self, firm, name, symbol, quantity, limit, *, account="", **fields):
        """Returns the quote's own Outcome, unless its whole message was refused."""
        quote = api.Quote(
            symbol=symbol, side=side(name), quantity=quantity, price=price(limit), **fields
        )
        message = api.BulkQuote(quotes=[quote], attribution={"account": account})
        outcome = self.send(firm, bulk_quote=message)
        return outcome.quotes[0] if outcome.quotes else outcome

    def order(self, placed):
        """The order of an Outcome as it now stands, in a line."""
        message = api.Order()
        write_order(message, self.state.orders[placed.order_id])
        return told(message)

    def instrument(self, symbol):
        return find_instrument(self.state.listings, symbol)

    def book(self, symbol):
        shown = market_data.book(self.state, self.instrument(symbol), 100)
        return sized(shown.bids), sized(shown.asks)

    def phase(self, symbol):
        return short(common.Phase, market_data.status(self.instrument(symbol)).phase)

    def price_limits(self, symbol):
        status = market_data.status(self.instrument(symbol))
        if status.HasField("upper_limit"):
            return format_price(status.lower_limit), format_price(status.upper_limit)
        return None

    def new_trades(self):
        """The Trade messages in the journal since the last look."""
        records = map(journal.MatchingRecord.FromString, self.records[self._read :])
        self._read = len(self.records)
        return [trade for record in records for trade in record.trades]

    def tape(self):
        """The new trades, as "VX/X6 2@20.00 opening"."""
        lines = []
        for trade in self.new_trades():
            words = [trade.symbol, *sized([trade])]
            words += [short(api.TradeCondition, trade.condition)] if trade.condition else []
            words += [short(api.TradeAction, trade.action)] if trade.action else []
            words += [format_price(trade.clearing_price)] if trade.clearing_price else []
            lines.append(" ".join(words))
        return lines

    def disconnect(self, name):
        self.core.disconnect(self.port(name))
        self.records += self.core.decide()

    def wait(self, seconds):
        """Lets real time pass, which the manual clock ignores."""
        self.wall_time += int(seconds * 10**9)
        self.records += self.core.decide()

    def crash(self, until=None):
        """Recovers from the journal, after the clock has been moved while the shard was away."""
        self.core = self.new_core()
        for record in self.records:
            self.core.fold(record)
        self.core.lose_ports()
        self.records += self.core.decide()
        if until:
            self.at(until)
        self.core.regain_ports()
        self.records += self.core.decide()

    def _root(self, symbol):
        return root_of(symbol, self.state.listings.markets)

    def _take(self, source, record):
        self.core.observe(source, 0, record)
        self.records += self.core.decide()
