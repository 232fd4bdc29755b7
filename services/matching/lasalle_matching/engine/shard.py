"""One shard, as its service sees it: inputs in, records out."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import commands, crossing, inputs, records, risk_controls, timetable
from lasalle_matching.engine.aftermath import follow_through
from lasalle_matching.engine.corrections import restate_tas
from lasalle_matching.engine.state import State
from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import RiskRecord, SessionRecord, SettlementRecord
from lasalle_proto.v1.matching_pb2 import Commands

# A record is cut at about this size, while its events are still in the processor's cache.
RECORD_EVENTS: Final = 400


class Shard:
    """Advance it to the time of an input before giving it that input."""

    def __init__(self, number: int) -> None:
        self.state = State(number)

    def advance(self, time: int) -> bool:
        """False if the timetable does not reach that time."""
        return timetable.advance(self.state, time)

    def execute(self, port: str, sent: Commands) -> bytes:
        """Returns a serialized Outcomes."""
        reply = commands.execute(self.state, self.state.register.port(port), sent)
        if len(self.state.step.order_events) >= RECORD_EVENTS:
            records.cut(self.state)
        return reply

    def disconnect(self, port_id: str) -> None:
        state = self.state
        port = state.register.ports.get(port_id)
        if port is not None and port.settings.cancel_on_disconnect and port.open_orders():
            records.cut(state)
            state.step.record.disconnected_port = port_id
            risk_controls.cancel_on_disconnect(state, port)
            follow_through(state)
            records.cut(state)

    def take_session(self, published: SessionRecord) -> None:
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
            state.step.record.session.CopyFrom(own)
            inputs.apply_session(state, own)
            if own.halts:
                timetable.review_markets(state)
            records.cut(state)

    def take_risk(self, published: RiskRecord) -> None:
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
            state.step.record.risk.CopyFrom(own)
            inputs.apply_risk(state, own)
            for switch in own.kills:
                risk_controls.kill(state, switch)
                if not switch.reset:
                    crossing.cancel_contras(state, switch.efid, risk_controls.BY_KILL_SWITCH)
            follow_through(state)
            records.cut(state)

    def take_settlement(self, published: SettlementRecord) -> None:
        state = self.state
        markets = state.listings.markets
        own = SettlementRecord(
            prices=[price for price in published.prices if price.product in markets],
            priced=[priced for priced in published.priced if priced.product in markets],
        )
        if own.ListFields():
            records.cut(state)
            state.step.record.settlement.CopyFrom(own)
            inputs.apply_settlement(state, own)
            restate_tas(state)
            timetable.review_markets(state)
            records.cut(state)

    def take_records(self) -> list[bytes]:
        """The records of all that has happened since the last call."""
        records.cut(self.state)
        taken = self.state.records
        self.state.records = []
        return taken

    def _own_products(self, day: BusinessDay) -> BusinessDay:
        own = BusinessDay()
        own.CopyFrom(day)
        del own.products[:]
        own.products.extend([one for one in day.products if one.product.shard == self.state.shard])
        return own
