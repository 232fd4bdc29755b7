"""All the BOE sessions: who may log in, what they send, and what they are told."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import pairwise

from lasalle_gateway.boe import replies
from lasalle_gateway.boe.codec import read_header, whole_microseconds
from lasalle_gateway.boe.conversation import Ending
from lasalle_gateway.boe.dispatch import dispatch
from lasalle_gateway.boe.reports import ADDED, Books, Reports
from lasalle_gateway.boe.session import REQUEST_PREFIX, Arrival, Mail, Outbox, Session
from lasalle_gateway.listings import Listings, date_number
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord, PortCommands, RiskRecord
from lasalle_proto.v1.risk_pb2 import Firm, Port
from lasalle_runtime.errors import Damage
from lasalle_runtime.storage.interfaces import RESTORE
from lasalle_runtime.turns import with_pauses

RESTART = Ending("restart", "A", "The daily restart.")
REVOKED = Ending("revoked", "A", "The session has been revoked.")
_CARRIED = b"C"


class Sessions:
    def __init__(self, listings: Listings) -> None:
        self.by_port: dict[str, Session] = {}
        self.firms: dict[str, Firm] = {}
        self.books = Books()
        self.mail = Mail()
        self._by_login: dict[tuple[str, str], Session] = {}
        self._listings = listings

    def find(self, session_id: str, session_sub_id: str) -> Session | None:
        return self._by_login.get((session_id, session_sub_id))

    def take_risk(self, record: RiskRecord) -> None:
        """Takes in the firms, and the sessions that are opened, configured or revoked."""
        self.firms.update((firm.name, deepcopy(firm)) for firm in record.firms)
        for port in record.ports:
            if port.HasField("boe"):
                self.configure(deepcopy(port))
        for credential in record.credentials:
            if credential.port in self.by_port:
                self.by_port[credential.port].password_hash = credential.password_hash

    def configure(self, port: Port) -> Session:
        session = self.by_port.get(port.id)
        if session is None:
            session = self.by_port[port.id] = Session(port)
            # The ids of a revoked session may have been given to this later one.
            self._by_login[port.boe.session_id, port.boe.session_sub_id] = session
        session.port = port
        session.efids = frozenset(port.boe.efids or self.firms[port.firm].efids)
        if port.revoked and session.outbox:
            session.outbox.ending = REVOKED
            self.disconnect(session)
        return session

    def log_in(self, session: Session) -> None:
        session.outbox = Outbox()

    def disconnect(self, session: Session) -> None:
        """Ends a connection. Cancel on disconnect acts after the messages that it had sent."""
        session.outbox = None
        self.mail.stirred[session] = None
        if not session.is_purge:
            session.waiting.append(Arrival(b"", 0, 0, False))
            dispatch(session, self._listings, self.mail)

    def receive(
        self, session: Session, messages: Sequence[bytes], time: int, wall: int, in_replay: bool
    ) -> None:
        session.last_received = read_header(messages[-1])[-1]
        session.waiting.extend([Arrival(one, time, wall, in_replay) for one in messages])
        dispatch(session, self._listings, self.mail)

    def take_record(self, shard: int, record: MatchingRecord, events: list[api.OrderEvent]) -> None:
        """Tells the sessions what a shard's record means for them, in the order of its events."""
        if not self.by_port or shard not in self._listings.days:
            return
        reports = Reports(record, events, shard, self._listings, self.books, self.mail)
        told = 0
        answered = [one for one in record.commands if one.port in self.by_port]
        for sent in answered:
            reports.tell(told, sent.event_counts[0])
            self._answer(reports, self.by_port[sent.port], sent)
            told = sent.event_counts[-1]
        reports.tell(told, len(events))
        reports.tell_corrections()
        for session in dict.fromkeys(self.by_port[sent.port] for sent in answered):
            dispatch(session, self._listings, self.mail)

    def forget_terms(self) -> None:
        """Has each order's symbol looked up again, because the listings have changed."""
        for session in self.by_port.values():
            session.known_terms.clear()

    def stop(self) -> None:
        """Logs every session out for the restart, which cancels nothing, and resets its numbers."""
        for session in self.by_port.values():
            if session.outbox:
                session.outbox.ending, session.outbox = RESTART, None
                self.mail.stirred[session] = None
            session.sequenced, session.last_received = [], 0
        # A TAS trade of the Business Day before may still be restated.
        days = map(self._listings.day, self._listings.days)
        oldest = min(date_number(day.previous_date) for day in days)
        fills = with_pauses(self.books.fills.items())
        self.books.fills = {key: fill for key, fill in fills if fill.trade_date >= oldest}

    def start(self, time: int) -> None:
        """Restates each order that has been carried over the restart."""
        for _, order in with_pauses(sorted(self.books.orders.items())):
            order.modifies, session = 0, order.session
            if not session.port.boe.skip_carried_orders:
                message = order.echo.acknowledge(
                    len(session.sequenced) + 1, whole_microseconds(time), order.client_id, order.id,
                    order.side, order.price, order.quantity, order.leaves,
                    order.quantity - order.leaves, ADDED, _CARRIED, 0,
                )  # fmt: skip
                self.mail.send_sequenced(session, message)

    def _answer(self, reports: Reports, session: Session, sent: PortCommands) -> None:
        outcomes, requests = api.Outcomes.FromString(sent.outcomes).outcomes, session.requests
        spans = pairwise(sent.event_counts)
        for outcome, (start, end) in with_pauses(zip(outcomes, spans, strict=True)):
            if (request := requests.pop(request_id := outcome.request_id, None)) is not None:
                replies.answer(reports, session, request, outcome, start, end)
            elif _number_of(request_id) > session.last_request:
                raise Damage(
                    f"The gateway journal lacks commands of {session.id} that a shard has carried "
                    f"out: put that journal back, or {RESTORE}."
                )
            else:
                # Only the gateway should send for a session, but the Trade Desk's token can.
                reports.tell(start, end)
        while session.parcels and session.parcels[0].last_request_id not in requests:
            session.parcels.popleft().is_answered = True
        self.mail.stirred[session] = None


def _number_of(request_id: str) -> int:
    """Returns the count in one of the gateway's request ids, or 0 for any other id."""
    number = request_id.removeprefix(REQUEST_PREFIX)
    return int(number) if number != request_id and number.isdecimal() else 0
