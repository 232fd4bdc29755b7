"""The changes that a new Business Day makes, and those of a settlement time."""

from __future__ import annotations

from datetime import date

from lasalle_matching.engine.changes import limit_use
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import KILLED
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1.common_pb2 import BusinessDay


def begin(state: State, day: BusinessDay) -> None:
    """Lists the day's contracts, resets what lasts a day, and forgets what is two days old."""
    state.previous_day = state.day
    state.day = day
    state.day_number = day_number(day)
    state.participants.date = day.date
    state.coming_days = [coming for coming in state.coming_days if coming.date > day.date]
    state.boundaries = _boundaries(day)
    _forget_older_days(state)
    state.listings.begin(day)
    listed = {outright.symbol for outright in state.listings.listed()}
    state.positions = {key: held for key, held in state.positions.items() if key[2] in listed}
    for instrument in state.listings.instruments.values():
        instrument.earlier_last_price = instrument.last_price
        instrument.has_opened = False
        instrument.first_price = None
        instrument.at_limit_since = 0
        instrument.lower_override = None
        instrument.upper_override = None
    for port in state.participants.ports.values():
        port.recent_outcomes.age()
        pace.step(pace.STEPS_BETWEEN_PAUSES)
    for firm in state.participants.firms.values():
        # Rule 513A(l): a kill switch blocks orders until the Business Day ends.
        firm.lockouts = [lockout for lockout in firm.lockouts if lockout.reason != KILLED]
        for efid in firm.efids.values():
            efid.rate_resets = {}
    limit_use.recount(state)
    state.wake_at(0)


def await_settlement(state: State, product: str) -> None:
    """Notes that a product's settlement time has come, and that its prices have not."""
    state.unrecorded.record.settlement_due.append(product)
    state.unpriced.append((product, state.day.date))


def day_number(day: BusinessDay) -> int:
    """Returns the ordinal of a Business Day's date, or 0 for the empty one before the first."""
    return date.fromisoformat(day.date).toordinal() if day.date else 0


def _boundaries(day: BusinessDay) -> list[int]:
    """Returns the moments of a day at which a period starts or something ends, in order."""
    moments = {day.closes, day.end}
    for listed in day.products:
        moments.add(listed.settlement_time)
        moments.update([period.start for period in listed.periods])
        moments.update([contract.trading_ends for contract in listed.contracts])
    return sorted([moment for moment in moments if day.start < moment <= day.end])


def _forget_older_days(state: State) -> None:
    """Forgets the ended orders, trades and settlement prices that are no longer needed."""
    kept: list[Order] = []
    previous = day_number(state.previous_day)
    for order in state.orders.values():
        if order.leaves or order.ended_on == previous:
            kept.append(order)
        else:
            state.orders.drop_client_ids(order)
        pace.step()
    state.orders.keep(kept)
    state.trades = []
    since = state.previous_day.start
    state.tas_trades = {key: one for key, one in state.tas_trades.items() if one.time >= since}
    state.settlement_prices = {
        key: price
        for key, price in state.settlement_prices.items()
        if key[0] >= state.day.previous_date
    }
