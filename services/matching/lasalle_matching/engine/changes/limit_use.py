"""Counts orders, trades and messages against the limits of Rules 412 and 513A."""

from __future__ import annotations

import heapq

from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import EXPIRED, GTD, SPREAD
from lasalle_matching.engine.model.firms import Efid, Port, Terms
from lasalle_matching.engine.model.order_book import Instrument, Order
from lasalle_matching.engine.model.risk_limits import Controls
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade


def count_open(state: State, order: Order) -> None:
    """Counts an open order against its limits, and sets the timer of a GTD order."""
    market = order.instrument.market
    if market.root in state.participants.limited_products:
        order.holding = state.participants.holding(order.terms, market)
    count_resting(order, order.leaves)
    if order.time_in_force == GTD:
        heapq.heappush(state.expiries, (order.terms.until, order.id))
        state.set_timer(order.terms.until)


def count_resting(order: Order, quantity: int) -> None:
    """Adds that much of an order to what rests against its limits, or takes it off if negative."""
    # Compiled, a product with a negative factor takes a slow path.
    weighted = abs(quantity) * order.instrument.market.weight
    if quantity < 0:
        weighted = -weighted
    if order.instrument.is_spread:
        _count_resting_spread(order, weighted)
        return
    order.controls.exposure.add_resting(order.buy, weighted)
    if order.holding is not None:
        order.holding.add_resting(order.buy, weighted)


def count_trade(state: State, trade: Trade, quantity: int) -> None:
    """Adds that much of a trade to both parties' positions, or takes it off if negative."""
    if trade.buyer is not None:
        _count_party(state, trade, trade.buyer, quantity)
    if trade.seller is not None:
        _count_party(state, trade, trade.seller, -quantity)


def set_order_rate_window(port: Port, start: int, messages: int) -> None:
    """Sets the second in which a port's messages are counted, and how many it has sent in it."""
    port.window_start = start
    port.window_count = messages


def reload_limits(state: State, efid: Efid) -> None:
    """Puts an EFID's latest limits in force in every product that it has used."""
    for controls in efid.controls.values():
        state.participants.tighten(controls)
        _recount_rates(state, efid, controls)


def change_limits(state: State, efid: Efid) -> None:
    """Does what `reload_limits` does, but keeps the count of rates whose intervals stay."""
    for controls in efid.controls.values():
        counted = controls.rates
        state.participants.tighten(controls)
        if [rate.interval for rate in counted] == [rate.interval for rate in controls.rates]:
            for index, rate in enumerate(counted):
                rate.limit = controls.rates[index].limit
            controls.rates = counted
        else:
            _recount_rates(state, efid, controls)


def recount(state: State) -> None:
    """Works out the use of every limit afresh, from orders, trades and positions."""
    participants = state.participants
    participants.forget_holdings()
    state.expiries = []
    for efid in participants.efids.values():
        efid.exposures = {}
        reload_limits(state, efid)
    for port in participants.ports.values():
        for order in state.orders.open_on_port(port):
            order.holding = None
            count_open(state, order)
            pace.step()
    for trade in state.trades:
        count_net(state, trade)
        pace.step()
    for (firm, account, symbol), held in state.positions.items():
        _count_holding(state, firm, account, symbol, held)
        pace.step()


def count_net(state: State, trade: Trade) -> None:
    """Counts one of today's trades against its parties' net limits again, and nothing else."""
    market = trade.instrument.market
    if trade.condition != SPREAD and not trade.busted:
        for party, bought in ((trade.buyer, trade.quantity), (trade.seller, -trade.quantity)):
            if party is not None:
                exposure = state.participants.controls(party.efid, market).exposure
                exposure.net += bought * market.weight


def count_positions(state: State, outright: Instrument, sign: int) -> None:
    """Counts a contract's positions against their owners' limits, or with -1 takes them off."""
    if outright.market.root in state.participants.limited_products:
        for (firm, account, symbol), held in state.positions.items():
            pace.step()
            if symbol == outright.symbol:
                _count_holding(state, firm, account, symbol, sign * held)


def add_to_position(state: State, party: Terms, symbol: str, bought: int) -> None:
    """Adds to the position of a party's account in a future, but counts it against no limit."""
    account = (party.efid.firm.name, party.account, symbol)
    position = state.positions.pop(account, 0) + bought
    if position:
        state.positions[account] = position


def _count_holding(state: State, firm: str, account: str, symbol: str, bought: int) -> None:
    """Counts contracts against their owner's position limit, unless trading in them has ended."""
    future = state.listings.instruments[symbol]
    market = future.market
    if future.phase != EXPIRED and market.root in state.participants.limited_products:
        state.participants.holding_of(firm, account, market).net += bought * market.weight


def _count_resting_spread(order: Order, weighted: int) -> None:
    """Counts every leg of a spread order against the net limits, and their net as a position."""
    long = weighted * order.long_per_unit()
    short = weighted * order.short_per_unit()
    order.controls.exposure.add_resting(True, long)
    order.controls.exposure.add_resting(False, short)
    if order.holding is not None:
        buys = order.long_per_unit() > order.short_per_unit()
        order.holding.add_resting(buys, long - short if buys else short - long)


def _count_party(state: State, trade: Trade, party: Terms, bought: int) -> None:
    """Counts one side of a trade against its net limit, position limit and execution rates."""
    market = trade.instrument.market
    controls = state.participants.controls(party.efid, market)
    controls.exposure.net += bought * market.weight
    symbol = trade.instrument.clears_as
    add_to_position(state, party, symbol, bought)
    if market.root in state.participants.limited_products:
        _count_holding(state, party.efid.firm.name, party.account, symbol, bought)
    if controls.rates and not trade.busted and _counts_toward_rate(trade):
        for rate in controls.rates:
            if rate.count(trade.time, trade.quantity):
                state.knock_on.over_rate.append(controls)
                state.knock_on.due = True


def _recount_rates(state: State, efid: Efid, controls: Controls) -> None:
    """Fills new execution rates with the trades that fall in their intervals."""
    if not controls.rates:
        return
    since = state.time - max([rate.interval for rate in controls.rates])
    reset = efid.rate_resets.get(controls.product, 0)
    first = len(state.trades)
    while first and state.trades[first - 1].time > since and state.trades[first - 1].id > reset:
        first -= 1
        pace.step()
    for trade in state.trades[first:]:
        pace.step()
        if trade.instrument.market.root == controls.product and _counts_toward_rate(trade):
            for party in (trade.buyer, trade.seller):
                if party is not None and party.efid is efid:
                    for rate in controls.rates:
                        rate.count(trade.time, trade.quantity)


def _counts_toward_rate(trade: Trade) -> bool:
    return trade.is_in_book() and trade.condition != SPREAD
