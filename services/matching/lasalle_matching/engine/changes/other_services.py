"""The changes that the records of session, risk and settlement make in a shard."""

from __future__ import annotations

from lasalle_matching.engine.changes import limit_use
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1.journal_pb2 import RiskRecord, SessionRecord, SettlementRecord


def apply_session(state: State, record: SessionRecord) -> None:
    """Takes in the clock's setting, the coming Business Days and halts."""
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
    """Takes in firms, ports, limits and persons, and puts the new limits in force."""
    state.participants.apply(record)
    for limits in record.limits:
        limit_use.change_limits(state, state.participants.efids[limits.efid])
    if record.persons:
        limit_use.recount(state)


def apply_settlement(state: State, record: SettlementRecord) -> None:
    """Takes in settlement prices, and stops waiting for the products that are now priced."""
    for price in record.prices:
        state.settlement_prices[price.business_day, price.symbol] = price.price
    priced = [(one.product, one.business_day) for one in record.priced]
    state.unpriced = [due for due in state.unpriced if due not in priced]
