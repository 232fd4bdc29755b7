"""Rule 513A's limits and lockouts, and position limits, as each order meets them."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import inputs, lifecycle
from lasalle_matching.engine.codes import DAY, UNLIMITED, takes_cancels
from lasalle_matching.engine.firms import Controls, Port
from lasalle_matching.engine.market import Instrument, Market
from lasalle_matching.engine.order import Order, Terms
from lasalle_matching.engine.phases import phase_of
from lasalle_matching.engine.refusal import Refused, because, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1.journal_pb2 import KillSwitch, Lockout
from lasalle_proto.v1.risk_pb2 import CANCEL_ON_DISCONNECT_ALL
from lasalle_rulebook.times import SECOND

MAX_OPEN_ORDERS: Final = 2_000_000
KILLED: Final = "killed"
LOCKED_OUT: Final = "locked_out"
EXECUTION_RATE: Final = "execution_rate"
BY_KILL_SWITCH: Final = because(KILLED, "Rule 513A(l)", "The kill switch canceled it.")
LOCKOUTS: Final = {
    KILLED: ("Rule 513A(l)", "The kill switch blocks orders until it is reset or the day ends."),
    LOCKED_OUT: ("Rule 513A(l)", "A mass cancel locked these orders out. Send an unlock."),
    EXECUTION_RATE: ("Rule 513A(g)", "The execution rate was exceeded. Send an unlock."),
}


def check_order_size(instrument: Instrument, controls: Controls, quantity: int) -> None:
    if quantity * instrument.largest_leg > controls.order_size:
        efid = controls.efid.name
        if controls.order_size == 0:
            message = f"{efid} has no order size limit above zero in {controls.product}."
            raise refuse("order_size", "Rule 513A(o)", message + " Its clearing member sets one.")
        message = f"{efid} may send at most {controls.order_size} {controls.product} in one order."
        raise refuse("order_size", "Rule 513A(b)", message)


def check_room(state: State, order: Order) -> None:
    """Whether the net limits and the position limit have room for a new order."""
    instrument = order.instrument
    long = order.quantity * (instrument.bought if order.buy else instrument.sold)
    short = order.quantity * (instrument.sold if order.buy else instrument.bought)
    check_net_limits(order.controls, instrument.market, long, short)
    if instrument.market.position_limit:
        check_position_limit(state, order.terms, instrument.market, long - short)


def check_room_to_replace(state: State, order: Order, terms: Terms, leaves: int) -> None:
    """Rule 513A(c)(vi): any change meets the net limits as they are now, even if it adds none."""
    instrument = order.instrument
    market = instrument.market
    exposure = order.controls.exposure
    bought = instrument.bought if order.buy else instrument.sold
    sold = instrument.sold if order.buy else instrument.bought
    added = leaves - order.leaves
    if bought and added * bought * market.weight > exposure.long_room():
        raise _over_net_limit(order.controls, "long", exposure.long_room() // market.weight)
    if sold and added * sold * market.weight > exposure.short_room():
        raise _over_net_limit(order.controls, "short", exposure.short_room() // market.weight)
    if market.position_limit:
        # A quote may move to another person's account, where all of it is new.
        new = added if state.register.holding(terms, market) is order.holding else leaves
        if new > 0:
            check_position_limit(state, terms, market, new * (bought - sold))


def check_net_limits(controls: Controls, market: Market, long: int, short: int) -> None:
    if long and long * market.weight > controls.exposure.long_room():
        raise _over_net_limit(controls, "long", controls.exposure.long_room() // market.weight)
    if short and short * market.weight > controls.exposure.short_room():
        raise _over_net_limit(controls, "short", controls.exposure.short_room() // market.weight)


def check_position_limit(state: State, terms: Terms, market: Market, bought: int) -> None:
    holding = state.register.holding(terms, market)
    change = bought * market.weight
    room = holding.long_room() if bought > 0 else holding.short_room()
    reduces = change * holding.net <= 0 and abs(change) <= abs(holding.net)
    if abs(change) > room and not reduces:
        raise refuse(
            "position_limit",
            "Rule 412",
            f"With its open orders, the account's owner could pass the position limit of "
            f"{holding.long_limit // market.weight} {market.clears_as.root}. There is room to "
            f"{'buy' if bought > 0 else 'sell'} {max(room // market.weight, 0)}.",
        )


def check_open_orders(port: Port) -> None:
    if port.firm.open_count >= MAX_OPEN_ORDERS:
        raise refuse("too_many", "", f"A firm may have {MAX_OPEN_ORDERS} open orders in a shard.")


def check_lockouts(terms: Terms, instrument: Instrument, off_book: bool) -> None:
    for lockout in terms.port.firm.lockouts:
        if covers(lockout, terms, instrument) and (lockout.reason == KILLED or not off_book):
            rule, message = LOCKOUTS[lockout.reason]
            raise refuse(lockout.reason, rule, message)


def covers(lockout: Lockout, terms: Terms, instrument: Instrument) -> bool:
    return (
        lockout.efid in ("", terms.efid.name)
        and lockout.port in ("", terms.port.id)
        and lockout.product in ("", instrument.market.root)
        and lockout.symbol in ("", instrument.symbol)
    )


def over_order_rate(state: State, port: Port, messages: int) -> bool:
    """Counts messages, and says whether the limit had been reached before them (Rule 513A(h)).

    A second starts at its first message.
    """
    if port.order_rate == UNLIMITED:
        return False
    if state.time >= port.window_start + SECOND:
        port.window_start = state.time
        port.window_count = 0
    reached = port.window_count >= port.order_rate
    port.window_count += messages
    return reached


def too_fast(port: Port) -> Refused:
    message = f"{port.id} may send {port.order_rate} messages in a second of exchange time."
    return refuse("order_rate", "Rule 513A(h)", message)


def set_lockout(state: State, lockout: Lockout) -> None:
    state.step.record.lockouts.append(lockout)
    inputs.apply_lockout(state, lockout)


def unlock(state: State, port: Port, product: str) -> None:
    for lockout in list(port.firm.lockouts):
        if lockout.reason != KILLED and product in ("", lockout.product):
            lifted = Lockout(lifted=True)
            lifted.MergeFrom(lockout)
            if lockout.reason == EXECUTION_RATE:
                lifted.after_trade_id = state.last_trade_id
            set_lockout(state, lifted)


def kill(state: State, switch: KillSwitch) -> None:
    firm = state.register.efids[switch.efid].firm
    lockout = Lockout(
        reason=KILLED, firm=firm.name, efid=switch.efid, set_by=switch.set_by, lifted=switch.reset
    )
    if switch.block or switch.reset:
        set_lockout(state, lockout)
    if not switch.reset:
        lifecycle.cancel_all(state, covered_orders(state, lockout), BY_KILL_SWITCH)


def enforce_execution_rates(state: State) -> None:
    step = state.step
    while step.over_rate:
        controls = step.over_rate.pop(0)
        efid = controls.efid
        lockout = Lockout(
            reason=EXECUTION_RATE, firm=efid.firm.name, efid=efid.name, product=controls.product
        )
        if lockout not in efid.firm.lockouts:
            set_lockout(state, lockout)
            rule, message = LOCKOUTS[EXECUTION_RATE]
            reason = because(EXECUTION_RATE, rule, message)
            lifecycle.cancel_all(state, covered_orders(state, lockout), reason)


def cancel_on_disconnect(state: State, port: Port) -> None:
    """Rule 513A(m). Like any cancel, it does not reach a suspended product."""
    everything = port.settings.cancel_on_disconnect == CANCEL_ON_DISCONNECT_ALL
    orders = [
        order
        for order in port.open_orders()
        if (everything or order.time_in_force == DAY) and takes_cancels(phase_of(order.instrument))
    ]
    reason = because("disconnected", "Rule 513A(m)", "Its port's last stream ended.")
    lifecycle.cancel_all(state, orders, reason)


def covered_orders(state: State, scope: Lockout) -> list[Order]:
    orders = state.register.firms[scope.firm].open_orders()
    return [order for order in orders if covers(scope, order.terms, order.instrument)]


def _over_net_limit(controls: Controls, direction: str, room: int) -> Refused:
    return refuse(
        "net_limit",
        "Rule 513A(c)",
        f"The net {direction} limit of {controls.efid.name} has room for {max(room, 0)} more "
        f"{controls.product}, counting its resting orders and today's fills.",
    )
