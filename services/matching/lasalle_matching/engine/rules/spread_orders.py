"""Rule 406A, Trading of Spread Orders: against each other first, then against their legs."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import instruments, order_lifecycle, trades
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import IOC, LEGGED, SPREAD, SPREAD_LEG
from lasalle_matching.engine.model.market import is_trading
from lasalle_matching.engine.model.order_book import Instrument, Leg, Level, Order, in_time_order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.rules.contracts_traded import CALENDAR, find_legs
from lasalle_matching.engine.rules.execution import UNFILLED, mark_aggressor, match
from lasalle_matching.engine.rules.match_trade_prevention import (
    PREVENTED,
    is_prevented,
    prevent,
    quantity_open_to,
)
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.engine.rules.position_limits import cancel_past_limits
from lasalle_matching.engine.rules.price_limits import note_first_trade
from lasalle_matching.engine.rules.refusals import refuse
from lasalle_matching.engine.rules.risk_controls.execution_rate import enforce_execution_rates
from lasalle_matching.engine.rules.spread_prices import implied_market, nearest_priced

# The ratios that may have a book, nearest leg first, negative where sold.
SHAPES: Final = (
    CALENDAR,
    (1, 1),
    (-1, 2),
    (-2, 1),
    (1, 1, 1),
    (1, -2, 1),
    (1, 1, 1, 1),
    (1, -1, 1, -1),
    (1, -1, -1, 1),
)


def define(state: State, symbol: str) -> None:
    """Lists a spread for the Trade Desk, or refuses it if its ratios are not permitted."""
    legs = find_legs(state.listings, symbol)
    shape = tuple([leg.ratio for leg in legs])
    if shape not in SHAPES or (legs[0].instrument.market.tas and shape != CALENDAR):
        raise refuse(
            "spread_legs",
            "Rule 406A(a)(i)",
            "Nearest leg first, a spread is 1S:1B, 1B:1B, 1S:2B, 2S:1B, B:B:B, 1B:2S:1B, B:B:B:B, "
            "B:S:B:S or B:S:S:B. A TAS spread is 1S:1B.",
        )
    instruments.define_spread(state, state.listings.spread(legs))


def processing_sequence(spread: Instrument) -> tuple[int, int, list[int], list[bool], list[str]]:
    """Returns a key that sorts in the Futures Spread Processing Sequence (Rule 405A(a)(iv)(B))."""
    sizes = [abs(leg.ratio) for leg in spread.legs]
    sold = [leg.ratio < 0 for leg in spread.legs]
    expiries = [leg.instrument.final_settlement_date for leg in spread.legs]
    return len(sizes), sum(sizes), sizes, sold, expiries


def enter(state: State, order: Order) -> None:
    """Trades an incoming order if its spread is open, then rests or cancels what is left."""
    _sweep(state, order)
    if order.leaves and order.time_in_force == IOC:
        order_lifecycle.cancel(state, order, UNFILLED)
    elif order.leaves:
        _rest(state, order)
        order_lifecycle.note_rested(state)
        if order.instrument.open_count == 1:
            # An empty spread's phase is not kept up, and a stale one would look like a reopening.
            instruments.set_phase(state, order.instrument, phase_of(order.instrument))
        instruments.mark_moved(state, order.instrument.legs[0].instrument)


def review(state: State, spread: Instrument) -> None:
    """Trades and reprices a spread's resting orders after one of its legs has moved."""
    instruments.set_phase(state, spread, phase_of(spread))
    crossed = is_trading(spread.phase) and spread.is_crossed()
    if not crossed and not _may_change(spread, True) and not _may_change(spread, False):
        return
    affected = _affected(spread)
    if crossed:
        # No price was found for these before, so they are released one by one (Rule 405A(i)).
        released = {order.id: order for order in affected + spread.crossed_orders()}
        affected = in_time_order(list(released.values()))
        for order in affected:
            order_lifecycle.lift(state, order)
            pace.step()
    for order in affected:
        _sweep(state, order)
        if order.leaves:
            _rest(state, order)
        pace.step()


def match_spreads(
    state: State, first: Order, second: Order, net: int, prices: list[int]
) -> list[Trade]:
    """Trades two spread orders at a net price, then each leg at its own. Returns the trades."""
    whole = match(state, first, second, net, SPREAD)
    made = [whole]
    for index, leg in enumerate(first.instrument.legs):
        quantity = whole.quantity * abs(leg.ratio)
        trade = _leg_trade(leg, quantity, prices[index], first, second)
        trade.condition = SPREAD_LEG
        trades.execute(state, trade, whole.id)
        made.append(trade)
    return made


def note_first_trades(state: State, spread: Instrument) -> None:
    """Shows the price limits the trades that a spread has just made in its legs."""
    for leg in spread.legs:
        note_first_trade(state, leg.instrument)


def _affected(spread: Instrument) -> list[Order]:
    """Returns the orders that reach the implied market, or rest at an adjusted price.

    They are served in time order, whatever their prices (Rule 406A(b)(iv)).
    """
    orders: list[Order] = []
    if is_trading(spread.phase):
        implied_bid, implied_offer = implied_market(spread)
        orders = spread.bids.orders_through(implied_offer) + spread.asks.orders_through(implied_bid)
    orders = [one for one in orders if one.price == one.limit]
    orders.extend(spread.bids.adjusted.values())
    orders.extend(spread.asks.adjusted.values())
    return in_time_order(orders)


def _may_change(spread: Instrument, buy: bool) -> bool:
    """Whether a review could trade or reprice any order on one side of a spread's book."""
    side = spread.side(buy)
    best = side.best
    if best is None or best.first is None or not is_trading(spread.phase):
        return len(side.adjusted) > 0
    implied = implied_market(spread)[1] if buy else implied_market(spread)[0]
    if best.rank < side.rank(implied):
        return len(side.adjusted) > 0
    if best.price != implied or best.adjusted_count != len(side.adjusted):
        return True
    # They all wait at the implied price, so what holds for the first holds for each.
    return _find_contra(best.first) is not None or len(_leg_levels(spread, buy)) > 0


def _effective_price(order: Order) -> int:
    """Returns its limit, or the opposite implied price while it crosses that (Rule 406A(b)(vi))."""
    implied_bid, implied_offer = implied_market(order.instrument)
    return min(order.limit, implied_offer) if order.buy else max(order.limit, implied_bid)


def _rest(state: State, order: Order) -> None:
    """Rests an order at its effective price while its spread is open, and else at its limit."""
    price = _effective_price(order) if is_trading(phase_of(order.instrument)) else order.limit
    if price != order.price:
        order_lifecycle.reprice(state, order, price)
    elif order.level is None:
        order_lifecycle.rest(state, order)


def _sweep(state: State, order: Order) -> None:
    """Trades an order for as long as its spread is open and another spread or its legs meet it."""
    while order.leaves and is_trading(phase_of(order.instrument)):
        if not (_meet_spread(state, order) or _meet_legs(state, order)):
            return
        enforce_execution_rates(state)
        pace.step()


def _meet_spread(state: State, order: Order) -> bool:
    """Trades with the best opposite order in the spread's own book. False if nothing changed."""
    found = _find_contra(order)
    if found is None:
        return False
    resting, price, prices = found
    if is_prevented(order.terms, resting.terms):
        prevent(state, order, resting)
    elif order.holding is None or not cancel_past_limits(state, [order, resting]):
        for trade in match_spreads(state, resting, order, price, prices):
            mark_aggressor(trade, order)
        note_first_trades(state, order.instrument)
    return True


def _find_contra(order: Order) -> tuple[Order, int, list[int]] | None:
    """Returns the opposite order to trade with, the net price and the legs' prices, or None.

    It is the first whose own price the legs can make (Rule 406A(b)(ii)). Failing that, it is the
    first that can trade at a price between the two orders'.
    """
    spread = order.instrument
    opposite = spread.side(not order.buy)
    reach = _effective_price(order)
    failing_that: tuple[Order, int, list[int]] | None = None
    tried: int | None = None
    for level in reversed(opposite.levels):
        resting = level.first
        while resting is not None:
            price = _effective_price(resting)
            if opposite.rank(price) < opposite.rank(reach):
                return failing_that
            if price != tried:
                tried = price
                priced = nearest_priced(spread, price, reach)
                if priced is not None and priced[0] == price:
                    return resting, price, priced[1]
                if priced is not None and failing_that is None:
                    failing_that = resting, priced[0], priced[1]
            # Orders that rest at their limits all have the same effective price.
            resting = resting.behind if level.adjusted_count else None
            pace.step()
    return failing_that


def _meet_legs(state: State, order: Order) -> bool:
    """Trades with the best orders in each leg, in ratio. False if nothing changed."""
    legs = order.instrument.legs
    levels = _leg_levels(order.instrument, order.buy)
    if not levels:
        return False
    net = sum([leg.ratio * levels[index].price for index, leg in enumerate(legs)])
    if net > order.limit if order.buy else net < order.limit:
        return False
    units = order.leaves
    for index, leg in enumerate(legs):
        size = abs(leg.ratio)
        units = min(units, quantity_open_to(order, levels[index], units * size) // size)
    if units == 0:
        # Rule 406B(e): against a simple order, it is always the spread order that is canceled.
        order_lifecycle.cancel(state, order, PREVENTED)
        return True
    if order.holding is not None and cancel_past_limits(state, _parties(order, levels, units)):
        return True
    whole = Trade(order.instrument, units, net, SPREAD, None, 0, None, 0)
    if order.buy:
        whole.buyer, whole.buy_order_id = order.terms, order.id
    else:
        whole.seller, whole.sell_order_id = order.terms, order.id
    mark_aggressor(whole, order)
    order_lifecycle.fill(state, order, trades.execute(state, whole, 0))
    for index, leg in enumerate(legs):
        _take_leg(state, order, leg, levels[index], units * abs(leg.ratio), whole.id)
    note_first_trades(state, order.instrument)
    return True


def _leg_levels(spread: Instrument, buy: bool) -> list[Level]:
    """Returns the queue that a spread order would meet in each leg, or none if a leg has none."""
    levels: list[Level] = []
    for leg in spread.legs:
        buys = (leg.ratio > 0) == buy
        level = leg.instrument.side(not buys).best
        if level is None or leg.instrument.is_outside_limits(buys, level.price):
            return []
        if level.quantity < abs(leg.ratio):
            return []
        levels.append(level)
    return levels


def _parties(order: Order, levels: list[Level], units: int) -> list[Order]:
    """Returns a spread order, and the simple orders that so many units of it would meet."""
    orders = [order]
    for index, leg in enumerate(order.instrument.legs):
        wanted = units * abs(leg.ratio)
        resting = levels[index].first
        while resting is not None and wanted > 0:
            orders.append(resting)
            wanted -= resting.leaves
            resting = resting.behind
    return orders


def _take_leg(
    state: State, order: Order, leg: Leg, level: Level, wanted: int, match_id: int
) -> None:
    """Trades that many contracts of one leg with the simple orders at the front of a queue."""
    while wanted:
        resting = level.first
        assert resting is not None
        trade = _leg_trade(leg, min(wanted, resting.leaves), level.price, order, resting)
        mark_aggressor(trade, order)
        order_lifecycle.fill(state, resting, trades.execute(state, trade, match_id))
        wanted -= trade.quantity


def _leg_trade(leg: Leg, quantity: int, price: int, spread_order: Order, contra: Order) -> Trade:
    """Returns the trade in one leg, in which the spread order buys or sells as its ratio says."""
    buys = (leg.ratio > 0) == spread_order.buy
    buy = spread_order if buys else contra
    sell = contra if buys else spread_order
    return Trade(leg.instrument, quantity, price, LEGGED, buy.terms, buy.id, sell.terms, sell.id)
