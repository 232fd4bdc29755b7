"""What must hold after every step, judged from the records and from market data."""

from collections import Counter, defaultdict
from itertools import groupby
from math import inf

from lasalle_matching import market_data
from lasalle_proto.v1 import common_pb2 as common
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.symbols import parse_spread

TRADING = (common.PHASE_REGULAR, common.PHASE_EXTENDED)
OFF_BOOK = (api.TRADE_CONDITION_BLOCK, api.TRADE_CONDITION_DERIVED_BLOCK, api.TRADE_CONDITION_ECRP)


class Ledger:
    """Follows the records, and knows nothing of the engine's state."""

    def __init__(self):
        self.seen = Counter()
        self._statuses = {}
        self._filled = Counter()
        self._positions = Positions()

    def read(self, encoded):
        record = MatchingRecord.FromString(encoded)
        self._positions.read(record)
        self._statuses.update((one.status.symbol, one.status) for one in record.states)
        trades = [trade for trade in record.trades if not trade.action]
        self.seen.update(api.TradeCondition.Name(trade.condition) for trade in trades)
        self.seen.update(api.TradeAction.Name(trade.action) for trade in record.trades)
        self.seen.update(api.OrderEventKind.Name(event.kind) for event in record.order_events)
        self.seen.update(event.cancel_reason.reason for event in record.order_events)
        self._check_quantities(record, trades)
        for trade in trades:
            if legs := parse_spread(trade.symbol):
                self._check_ratio(trade, legs, trades)
            elif trade.condition not in OFF_BOOK:
                self._check_allowed(trade, self._statuses[trade.symbol])

    def _check_quantities(self, record, trades):
        filled = defaultdict(list)
        for event in record.order_events:
            if event.kind == api.ORDER_EVENT_KIND_FILLED:
                self._filled[event.order_id] += event.fill.quantity
                filled[event.fill.trade_id].append(event)
            if event.kind != api.ORDER_EVENT_KIND_CANCELED:
                assert event.leaves == event.quantity - self._filled[event.order_id] >= 0
        for trade in trades:
            events = filled.pop(trade.trade_id, [])
            parties = {trade.buyer.order_id: api.SIDE_BUY, trade.seller.order_id: api.SIDE_SELL}
            assert len(events) == expected_fills(trade)
            for event in events:
                assert parties[event.order_id] == event.side
                assert (event.fill.quantity, event.fill.price) == (trade.quantity, trade.price)
        assert not filled

    def _check_ratio(self, whole, legs, trades):
        parts = [one for one in trades if one.match_id == whole.trade_id and one is not whole]
        net = 0
        for symbol, ratio in legs:
            own = [part for part in parts if part.symbol == symbol]
            assert sum(part.quantity for part in own) == abs(ratio) * whole.quantity
            net += sum(part.quantity * part.price for part in own) * (1 if ratio > 0 else -1)
            for part in own:
                buys, sells = (part.buyer, part.seller) if ratio > 0 else (part.seller, part.buyer)
                assert whole.buyer.order_id in (0, buys.order_id)
                assert whole.seller.order_id in (0, sells.order_id)
        assert net == whole.price * whole.quantity

    def _check_allowed(self, trade, status):
        # In a record, only a first trade changes the limits after a trade, and it is inside them.
        assert status.phase in TRADING
        assert within_limits(trade.price, status), f"{trade} passes a price limit"


class Positions:
    """Checks that no match takes a person past a position limit, or further past one."""

    def __init__(self):
        self._contracts, self._products, self._persons = {}, {}, {}
        # By firm and future. No actor's person has only some of a firm's accounts.
        self._held = Counter()

    def read(self, record):
        self._persons.update((person.name, person) for person in record.risk.persons)
        for listed in record.began.products:
            self._products[listed.product.root] = listed.product
            self._contracts.update((one.symbol, (listed.product, one)) for one in listed.contracts)
        cleared = [one for one in record.trades if one.symbol in self._contracts]
        for (_, action), match in groupby(cleared, lambda trade: (trade.match_id, trade.action)):
            before = self._nets(record.time)
            for trade in match:
                self._add(trade, {0: 1, api.TRADE_ACTION_BUSTED: -1}.get(action, 0))
            for key, net in self._nets(record.time).items():
                if not action and (net - before[key]) * net > 0:
                    assert abs(net) <= self._limit(*key), f"{key} passes a position limit"

    def _add(self, trade, sign):
        future = self._contracts[trade.symbol][1].underlying or trade.symbol
        self._held[trade.buyer.port.partition("/")[0], future] += sign * trade.quantity
        self._held[trade.seller.port.partition("/")[0], future] -= sign * trade.quantity

    def _nets(self, time):
        owners = {one.firm: name for name, by in self._persons.items() for one in by.accounts}
        nets = Counter()
        for (firm, future), held in self._held.items():
            product, contract = self._contracts[future]
            if time < contract.trading_ends:
                nets[owners.get(firm, firm), product.pool] += held * product.pool_weight
        return nets

    def _limit(self, owner, pool):
        for exemption in self._persons[owner].exemptions if owner in self._persons else ():
            if self._products[exemption.product].pool == pool:
                return exemption.position_limit * self._products[exemption.product].pool_weight
        return self._products[pool].position_limit * self._products[pool].pool_weight or inf


def expected_fills(trade):
    if trade.condition == api.TRADE_CONDITION_SPREAD:
        return trade.HasField("buyer") + trade.HasField("seller")
    if trade.condition == api.TRADE_CONDITION_LEGGED:
        return 1
    return 2 if trade.condition in (0, api.TRADE_CONDITION_OPENING) else 0


def within_limits(price, status):
    return not (
        (status.HasField("lower_limit") and price < status.lower_limit)
        or (status.HasField("upper_limit") and price > status.upper_limit)
    )


class Mirror:
    """A product's books as a subscriber to each view of market data rebuilds them."""

    def __init__(self, state, product):
        self._orders, self._levels, self._tops = {}, {}, {}
        self._subscriptions = [
            market_data.Subscription.of(
                state, api.StreamMarketDataRequest(product=product, view=view)
            )
            for view in (api.MARKET_VIEW_ORDERS, api.MARKET_VIEW_DEPTH, api.MARKET_VIEW_TOP)
        ]
        for subscription in self._subscriptions:
            self._apply(market_data.snapshot(subscription, state))

    def read(self, records):
        for subscription in self._subscriptions:
            self._apply(market_data.updates(subscription, records))

    def check(self, state):
        orders, levels, tops = defaultdict(list), {}, {}
        for symbol, instrument in state.listings.instruments.items():
            if self._subscriptions[0].covers(symbol):
                tops[symbol] = instrument.top()
                for side, book in (
                    (api.SIDE_BUY, instrument.bids),
                    (api.SIDE_SELL, instrument.asks),
                ):
                    for level in book.levels:
                        queue = [(order.id, order.leaves) for order in level.orders()]
                        orders[symbol, side, level.price] = queue
                        levels[symbol, side, level.price] = sum(leaves for _, leaves in queue)
        queues = defaultdict(list)
        for order in self._orders.values():
            queues[order.symbol, order.side, order.price].append((order.order_id, order.quantity))
        assert queues == orders
        assert {key: quantity for key, quantity in self._levels.items() if quantity} == levels
        assert shown(self._tops) == shown(tops)

    def _apply(self, messages):
        for message in messages:
            assert not any(trade.buyer.port or trade.seller.port for trade in message.trades)
            for order in message.orders:
                assert order.queued or order.order_id in self._orders
                if order.queued or not order.quantity:
                    self._orders.pop(order.order_id, None)
                if order.quantity:
                    self._orders[order.order_id] = order
            for level in message.levels:
                self._levels[level.symbol, level.side, level.price] = level.quantity
            for top in message.tops:
                self._tops[top.symbol] = (top.bid, top.bid_quantity, top.ask, top.ask_quantity)


def shown(tops):
    return {symbol: top for symbol, top in tops.items() if any(top)}


def check_books(state):
    """No order rests in an open book that could trade with another, or with its legs."""
    for instrument in state.listings.instruments.values():
        assert len(instrument.orders()) == instrument.open_count
        if not instrument.open_count:
            continue
        phase = market_data.status(instrument).phase
        assert phase == instrument.phase
        assert not 0 < instrument.queuing_until <= state.time
        if phase in TRADING and instrument.is_spread:
            check_spread_book(instrument)
        elif phase in TRADING:
            assert not instrument.is_crossed(), instrument.symbol


def check_spread_book(spread):
    orders = spread.orders()
    assert not any(map(could_leg, orders)), f"{spread.symbol} could trade with its legs"
    bid = max((order.limit for order in orders if order.buy), default=-inf)
    offer = min((order.limit for order in orders if not order.buy), default=inf)
    if bid >= offer:
        nets = [net for net in possible_nets(spread) if offer <= net <= bid]
        assert all(net % spread.tick for net in nets), f"{spread.symbol} could trade with itself"


def possible_nets(spread):
    """Every net price that comes of a price inside each leg's market and limits."""
    nets = {0}
    for leg in spread.legs:
        outright = leg.instrument
        bid, bid_size, offer, offer_size = outright.top()
        lowest = bid if bid_size else outright.min_price
        highest = offer if offer_size else outright.max_price
        status = market_data.status(outright)
        prices = range(lowest, highest + 1, spread.market.rules.leg_tick)
        allowed = [price for price in prices if within_limits(price, status)]
        nets = {net + leg.ratio * price for net in nets for price in allowed}
    return nets


def could_leg(order):
    """Whether the best level of each leg has one unit, at prices that the order would take."""
    net = 0
    for leg in order.instrument.legs:
        top = leg.instrument.top()
        price, size = top[2:] if (leg.ratio > 0) == order.buy else top[:2]
        if size < abs(leg.ratio) or not within_limits(price, market_data.status(leg.instrument)):
            return False
        net += leg.ratio * price
    return net <= order.limit if order.buy else net >= order.limit


def limit_use(state):
    """What a snapshot leaves to be counted again."""
    use = {
        (efid.name, pool): (exposure.resting_long, exposure.resting_short, exposure.net)
        for efid in state.participants.efids.values()
        for pool, exposure in efid.exposures.items()
    }
    holdings = {
        order.id: (order.holding.resting_long, order.holding.resting_short, order.holding.net)
        for order in state.orders.values()
        if order.leaves and order.holding
    }
    ids = {
        (firm.name, client_id): order.id
        for firm in state.participants.firms.values()
        for client_id, order in state.orders.client_ids(firm).items()
    } | {
        (port.id, client_id): order.id
        for port in state.participants.ports.values()
        for client_id, order in state.orders.client_ids_on(port).items()
        if port.is_session and order.leaves
    }
    return {key: counts for key, counts in use.items() if any(counts)}, holdings, ids
