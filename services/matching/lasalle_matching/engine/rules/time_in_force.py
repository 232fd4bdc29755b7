"""Rule 404(a)(vii), time in force: when a resting order ends, and which last into a new day."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import order_lifecycle
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import DAY
from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.minimum_and_maximum_prices import check_price
from lasalle_matching.engine.rules.refusals import Refused, because
from lasalle_matching.engine.rules.risk_controls.order_size import check_order_size
from lasalle_proto.v1.common_pb2 import BusinessDay

DAY_ENDED: Final = because("expired", "Rule 404(a)(vii)", "Its Business Day's trading has ended.")
TIME_CAME: Final = because("expired", "Rule 404(a)(vii)", "Its expiry time has come.")
SEGMENT_ENDED: Final = because(
    "segment_ended",
    "Rule 404(a)(vii)(A)",
    "Its port cancels Day orders at the end of a holiday trading segment.",
)


def expire_good_till_date(state: State) -> None:
    """Cancels the orders whose own time has come."""
    while (order := state.next_to_expire()) is not None and order.terms.until <= state.time:
        order_lifecycle.cancel(state, order, TIME_CAME)
        pace.step()


def expire_orders(state: State) -> None:
    """Cancels the orders whose own time, contract, Business Day or trading segment ends now."""
    expire_good_till_date(state)
    for instrument in _with_orders(state):
        market = instrument.market
        segment = market.segment_at(state.time - 1)
        if instrument.trading_ends <= state.time:
            _expire_contract(state, instrument)
        elif state.time == market.closes():
            day_orders = [one for one in instrument.orders() if one.time_in_force == DAY]
            order_lifecycle.cancel_all(state, day_orders, DAY_ENDED)
        elif state.time == segment.end and segment.ends_in_cancel_only:
            # The attribute came with the cancel-only periods, so it holds on the same dates.
            marked = [one for one in instrument.orders() if one.ends_with_segment]
            order_lifecycle.cancel_all(state, marked, SEGMENT_ENDED)


def expire_delisted(state: State, next_day: BusinessDay) -> None:
    """Cancels the orders in each contract that the next day does not list, and in its spreads."""
    listed = {contract.symbol for one in next_day.products for contract in one.contracts}
    for instrument in _with_orders(state):
        legs = [leg.instrument for leg in instrument.legs] or [instrument]
        if any(leg.symbol not in listed for leg in legs):
            _expire_contract(state, instrument)


def recheck_carried_orders(state: State) -> None:
    """Cancels orders from earlier days that a lower order size (Rule 513A(b)) or new tick bars."""
    for port in state.participants.ports.values():
        for order in state.orders.open_on_port(port):
            pace.step()
            try:
                check_order_size(order.instrument, order.controls, order.leaves)
                check_price(order.instrument, order.limit, order.instrument.tick)
            except Refused as refused:
                order_lifecycle.cancel(state, order, refused.rejection)


def _with_orders(state: State) -> list[Instrument]:
    """Returns the instruments that have open orders, by symbol."""
    instruments = state.listings.instruments
    return [instruments[symbol] for symbol in sorted(instruments) if instruments[symbol].open_count]


def _expire_contract(state: State, instrument: Instrument) -> None:
    """Cancels all of an instrument's orders, because trading in it has ended."""
    message = f"Trading in {instrument.symbol} has ended."
    reason = because("contract_expired", instrument.market.rule(), message)
    order_lifecycle.cancel_all(state, instrument.orders(), reason)
