"""The changes that other services' records and a new day make. Recovery makes them too."""

from __future__ import annotations

from datetime import date

from lasalle_matching.engine import lifecycle, trades
from lasalle_matching.engine.codes import SPREAD
from lasalle_matching.engine.firms import Efid
from lasalle_matching.engine.order import Order
from lasalle_matching.engine.state import State
from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import (
    Lockout,
    Pending,
    RiskRecord,
    SessionRecord,
    SettlementRecord,
)


def apply_session(state: State, record: SessionRecord) -> None:
    if record.HasField("clock"):
        state.clock = record.clock
    days = [day for day in record.days if day.date > state.day.date]
    if days:
        state.coming_days = [day for day in state.coming_days if day.end <= days[0].start] + days
    for halt in record.halts:
        state.halts[halt.product] = halt
        if halt.resumed:
            state.unpriced = [
                (product, day)
                for product, day in state.unpriced
                if product != halt.product or day == state.day.date
            ]
    state.wake_at(0)


def apply_risk(state: State, record: RiskRecord) -> None:
    state.register.apply(record)
    for limits in record.limits:
        _tighten(state, state.register.efids[limits.efid])
    if record.persons:
        recount(state)


def apply_settlement(state: State, record: SettlementRecord) -> None:
    for price in record.prices:
        state.settlement_prices[price.business_day, price.symbol] = price.price
    priced = [(one.product, one.business_day) for one in record.priced]
    state.unpriced = [due for due in state.unpriced if due not in priced]


def apply_lockout(state: State, lockout: Lockout) -> None:
    firm = state.register.firms[lockout.firm]
    firm.lockouts = [one for one in firm.lockouts if _scope(one) != _scope(lockout)]
    if not lockout.lifted:
        firm.lockouts.append(lockout)
    elif lockout.after_trade_id:
        efid = firm.efids[lockout.efid]
        efid.rate_resets[lockout.product] = lockout.after_trade_id
        _tighten(state, efid)


def apply_pending(state: State, pending: Pending) -> None:
    if pending.ended:
        del state.pending[pending.reference]
    else:
        state.pending[pending.reference] = pending
        state.last_reference = max(state.last_reference, pending.reference)
        state.wake_at(pending.due)


def begin_day(state: State, day: BusinessDay) -> None:
    state.previous_day = state.day
    state.day = day
    state.day_number = day_number(day)
    state.coming_days = [coming for coming in state.coming_days if coming.date > day.date]
    state.boundaries = _boundaries(day)
    _forget_older_days(state)
    state.listings.begin(day)
    listed = {outright.symbol for outright in state.listings.listed()}
    state.positions = {key: held for key, held in state.positions.items() if key[2] in listed}
    for instrument in state.listings.instruments.values():
        instrument.first_price = None
        instrument.at_limit_since = 0
        instrument.lower_override = None
        instrument.upper_override = None
    for port in state.register.ports.values():
        port.repeats.age()
    for firm in state.register.firms.values():
        # Rule 513A(l): a kill switch blocks orders until the Business Day ends.
        firm.lockouts = [lockout for lockout in firm.lockouts if lockout.reason != "killed"]
        for efid in firm.efids.values():
            efid.rate_resets = {}
    recount(state)
    state.wake_at(0)


def day_number(day: BusinessDay) -> int:
    return date.fromisoformat(day.date).toordinal() if day.date else 0


def recount(state: State) -> None:
    """Works out the use of every limit afresh, from orders, trades and positions."""
    register = state.register
    register.forget_holdings()
    state.expiries = []
    for efid in register.efids.values():
        efid.exposures = {}
        _tighten(state, efid)
    for port in register.ports.values():
        for order in port.open_orders():
            order.holding = None
            lifecycle.count_open(state, order)
    for trade in state.trades:
        market = trade.instrument.market
        if trade.condition != SPREAD and not trade.busted:
            for party, bought in ((trade.buyer, trade.quantity), (trade.seller, -trade.quantity)):
                if party is not None:
                    register.controls(party.efid, market).exposure.net += bought * market.weight
    for (firm, account, symbol), held in state.positions.items():
        market = state.listings.instruments[symbol].market
        register.holding_of(firm, account, market).net += held * market.weight


def _tighten(state: State, efid: Efid) -> None:
    for controls in efid.controls.values():
        state.register.tighten(controls)
        trades.recount_rates(state, controls)


def _scope(lockout: Lockout) -> tuple[str, str, str, str, str, int]:
    return (
        lockout.reason,
        lockout.efid,
        lockout.port,
        lockout.product,
        lockout.symbol,
        lockout.set_by,
    )


def _boundaries(day: BusinessDay) -> list[int]:
    moments = {day.closes, day.end}
    for listed in day.products:
        moments.add(listed.settlement_time)
        moments.update([period.start for period in listed.periods])
        moments.update([contract.trading_ends for contract in listed.contracts])
    return sorted([moment for moment in moments if day.start < moment <= day.end])


def _forget_older_days(state: State) -> None:
    kept: list[Order] = []
    previous = day_number(state.previous_day)
    for order in state.orders.values():
        if order.leaves or order.ended_on == previous:
            kept.append(order)
            continue
        by_client_id = order.terms.port.firm.by_client_id
        for client_id in [order.client_id, *(order.former_ids or [])]:
            if by_client_id.get(client_id) is order:
                del by_client_id[client_id]
    state.orders.keep(kept)
    state.trades = []
    since = state.previous_day.start
    state.tas_trades = {key: one for key, one in state.tas_trades.items() if one.time >= since}
    state.settlement_prices = {
        key: price
        for key, price in state.settlement_prices.items()
        if key[0] >= state.day.previous_date
    }
