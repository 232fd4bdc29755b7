"""One shard, as its service sees it: time and inputs in, records out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from lasalle_matching.engine import commands
from lasalle_matching.engine.changes import (
    business_day,
    order_lifecycle,
    other_services,
    pending_requests,
)
from lasalle_matching.engine.journal import records
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import crossing, time_in_force, trading_hours
from lasalle_matching.engine.rules.knock_on_effects import follow_through
from lasalle_matching.engine.rules.risk_controls import disconnection, kill_switch
from lasalle_matching.engine.rules.trade_at_settlement import restate_tas
from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import RiskRecord, SessionRecord, SettlementRecord
from lasalle_proto.v1.matching_pb2 import Commands

# A record is cut at about this size, while its events are still in the processor's cache.
RECORD_EVENTS: Final = 400


class Shard:
    """Hands each input to the rules, and cuts what comes of it into records.

    Advance it to the time of an input before giving it that input.
    """

    def __init__(self, number: int) -> None:
        self.state = State(number)

    def advance(self, time: int) -> bool:
        """Applies all that is due up to a time. False if the timetable does not reach it."""
        state = self.state
        if state.day_number == 0 and not self._begin_first_day(time):
            return False
        while state.quiet_until <= time:
            timer = trading_hours.next_timer(state)
            if state.unchanged_until <= timer:
                state.unchanged_until = trading_hours.next_boundary(state)
            due = state.quiet_until = min(timer, state.unchanged_until)
            if due > time:
                break
            if due == state.day.end and not state.coming_days:
                return False
            self._set_time(due)
            if due == state.unchanged_until:
                self._pass_boundary()
            else:
                self._pass_timer()
            self._end_pending_requests()
            records.cut(state)
        if time > state.time:
            self._set_time(time)
        return True

    def execute(self, port: str, sent: Commands) -> bytes:
        """Carries out a port's message of commands, and returns a serialized Outcomes."""
        message = commands.Message(sent)
        self.go_on(port, message, None)
        return message.reply()

    def go_on(self, port: str, message: commands.Message, stop: Callable[[], bool] | None) -> None:
        """Carries out a message's commands, until none is left or `stop` says so after one."""
        commands.execute(self.state, self.state.participants.port(port), message, stop)
        if len(self.state.unrecorded.order_events) >= RECORD_EVENTS:
            records.cut(self.state)

    def disconnect(self, port_id: str) -> None:
        """Cancels what a port has chosen to have canceled when its last stream ends."""
        state = self.state
        port = state.participants.ports.get(port_id)
        orders = [] if port is None else disconnection.canceled_on_disconnect(state, port)
        if orders:
            records.cut(state)
            state.unrecorded.record.disconnected_port = port_id
            order_lifecycle.cancel_all(state, orders, disconnection.PORT_LOST)
            follow_through(state)
            records.cut(state)

    def lose_ports(self, for_long: bool) -> None:
        """Cancels what the ports have chosen to have canceled when they lose the shard."""
        records.cut(self.state)
        self.state.unrecorded.record.engine_lost_for_long = for_long
        disconnection.cancel_on_engine_disconnect(self.state, for_long)
        follow_through(self.state)
        records.cut(self.state)

    def set_drop_copies(self, port: Port, lost: bool) -> None:
        """Acts on the loss of all a port's drop ports, or on the return of one."""
        state = self.state
        if lost != disconnection.lacks_drop_copies(port):
            records.cut(state)
            if lost:
                disconnection.lose_drop_copies(state, port)
            else:
                disconnection.regain_drop_copies(state, port)
            follow_through(state)
            records.cut(state)

    def mark_time(self) -> None:
        """Makes a record that says only what time the shard has reached."""
        records.cut(self.state)
        self.state.unrecorded.record.boundary = True
        records.cut(self.state)

    def take_session(self, published: SessionRecord) -> None:
        """Records and applies this shard's part of a session record."""
        state = self.state
        own = SessionRecord(
            days=[self._own_products(day) for day in published.days],
            halts=[halt for halt in published.halts if halt.product in state.listings.markets],
            indexes=published.indexes,
        )
        if published.HasField("clock"):
            own.clock.CopyFrom(published.clock)
        if own.ListFields():
            records.cut(state)
            state.unrecorded.record.session.CopyFrom(own)
            other_services.apply_session(state, own)
            if own.halts:
                trading_hours.review_markets(state)
            records.cut(state)

    def take_risk(self, published: RiskRecord) -> None:
        """Records and applies a risk record, without its tokens and alerts."""
        state = self.state
        own = RiskRecord(
            firms=published.firms,
            ports=published.ports,
            limits=published.limits,
            kills=published.kills,
            persons=published.persons,
        )
        if own.ListFields():
            records.cut(state)
            state.unrecorded.record.risk.CopyFrom(own)
            other_services.apply_risk(state, own)
            for port in own.ports:
                if not port.settings.drop_ports:
                    disconnection.regain_drop_copies(state, state.participants.ports[port.id])
            for switch in own.kills:
                kill_switch.apply(state, switch)
                if not switch.reset:
                    crossing.cancel_contras(state, switch.efid, kill_switch.BY_KILL_SWITCH)
            follow_through(state)
            records.cut(state)

    def take_settlement(self, published: SettlementRecord) -> None:
        """Records and applies the settlement prices of this shard's products."""
        state = self.state
        markets = state.listings.markets
        own = SettlementRecord(
            prices=[price for price in published.prices if price.product in markets],
            priced=[priced for priced in published.priced if priced.product in markets],
        )
        if own.ListFields():
            records.cut(state)
            state.unrecorded.record.settlement.CopyFrom(own)
            other_services.apply_settlement(state, own)
            restate_tas(state)
            trading_hours.review_markets(state)
            records.cut(state)

    def take_records(self) -> list[bytes]:
        """Returns the records of all that has happened since the last call."""
        records.cut(self.state)
        taken = self.state.records
        self.state.records = []
        return taken

    def _set_time(self, time: int) -> None:
        """Moves the shard's time on. A record has one time, so the one under way is cut first."""
        records.cut(self.state)
        self.state.time = time

    def _pass_boundary(self) -> None:
        """Does what falls due now: expiries, a new day, then phases."""
        state = self.state
        state.unrecorded.record.boundary = True
        state.unrecorded.record.closed = state.time == state.day.closes
        trading_hours.call_for_settlement(state)
        time_in_force.expire_orders(state)
        if state.time == state.day.end:
            next_day = state.coming_days[0]
            time_in_force.expire_delisted(state, next_day)
            self._begin_day(next_day)
            time_in_force.recheck_carried_orders(state)
        trading_hours.review_markets(state)

    def _pass_timer(self) -> None:
        """Expires the GTD orders that are due at a moment when no phase changes."""
        self.state.unrecorded.record.boundary = True
        time_in_force.expire_good_till_date(self.state)
        follow_through(self.state)

    def _end_pending_requests(self) -> None:
        """Lets the reports that are due lapse, and enters the second orders of crosses."""
        state = self.state
        while (waiting := state.next_pending()) is not None and waiting.due <= state.time:
            pending_requests.end(state, waiting)
            if waiting.HasField("contra"):
                state.unrecorded.note_tops()
                crossing.enter_contra(state, waiting)

    def _begin_first_day(self, time: int) -> bool:
        """Starts a new shard part-way through a Business Day. False if none has that time."""
        state = self.state
        for day in state.coming_days:
            if day.start <= time < day.end:
                self._set_time(time)
                self._begin_day(day)
                trading_hours.review_markets(state)
                records.cut(state)
                return True
        return False

    def _begin_day(self, day: BusinessDay) -> None:
        """Begins a Business Day in a record of its own. The next record is a boundary."""
        state = self.state
        records.cut(state)
        state.unrecorded.record.began.CopyFrom(day)
        business_day.begin(state, day)
        records.cut(state)
        state.unrecorded.record.boundary = True

    def _own_products(self, day: BusinessDay) -> BusinessDay:
        """Returns a copy of a day's timetable with only this shard's products."""
        own = BusinessDay()
        own.CopyFrom(day)
        del own.products[:]
        own.products.extend([one for one in day.products if one.product.shard == self.state.shard])
        return own
