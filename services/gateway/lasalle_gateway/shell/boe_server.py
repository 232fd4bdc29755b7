"""The BOE port: takes logins, and passes what the journal has confirmed to each connection."""

import hmac
from collections.abc import Callable, Iterable
from contextlib import suppress

from lasalle_gateway.boe import login as logins
from lasalle_gateway.boe.conversation import SILENCE_SECONDS, Conversation
from lasalle_gateway.boe.login import Refused
from lasalle_gateway.boe.session import Session
from lasalle_gateway.boe.sessions import RESTART
from lasalle_gateway.core import GatewayCore
from lasalle_gateway.layouts import Values
from lasalle_gateway.shell.boe_connection import BoeConnection, Greeting
from lasalle_gateway.shell.line import Line
from lasalle_gateway.shell.returns import Returns
from lasalle_runtime import metrics
from lasalle_runtime.event_loop import Signal, patience
from lasalle_runtime.journal.batch import Batch
from lasalle_runtime.journal.node import Host
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import PASSWORD_LENGTH
from lasalle_runtime.serving.access import hash_password
from lasalle_runtime.serving.strangers import Room
from lasalle_runtime.turns import sender

# Connections that have not yet sent a login. The oldest makes way for a new one.
MOST_STRANGERS = 64
# How long a login waits for the session's last connection to be seen to have ended.
HANDOVER_SECONDS = 0.5
# And for matching to answer what that one sent, so that the replay is complete.
SETTLE_SECONDS = 3


class BoeServer:
    def __init__(self, host: Host, term: Term[GatewayCore], on_logins: Callable[[], None]) -> None:
        # By port. A connection that is ending stays here until it has ended, or is replaced.
        self.by_port: dict[str, BoeConnection] = {}
        self.returns = Returns()
        self._host = host
        self._term = term
        self._core = term.state.core
        self._on_logins = on_logins
        self._connections: dict[Session, list[BoeConnection]] = {}
        self._strangers = Room(MOST_STRANGERS, SILENCE_SECONDS)
        self._confirmed = Signal()

    @property
    def is_behind(self) -> bool:
        return any(one.is_behind for one in self.by_port.values())

    def logged_in(self) -> list[Session]:
        return [one.session for one in self.by_port.values() if one.session.outbox is one.outbox]

    def collect(self, sessions: Iterable[Session]) -> None:
        """Hands on what the journal has just confirmed for some sessions."""
        for session in sessions:
            for connection in self._connections.get(session, ()):
                is_latest = self.by_port.get(session.id) is connection
                if is_latest and connection.outbox.ending is RESTART:
                    del self.by_port[session.id]
                    self.returns.expect(session.id, self._host.traffic.firms[session.port.firm])
                    self._on_logins()
                connection.collect()
        if self._core.is_up:
            self.returns.start_timers()
        self._confirmed.notify()

    async def serve(self, line: Line) -> None:
        conversation = Conversation()
        with suppress(TimeoutError):
            async with self._strangers.stay():
                while not (conversation.login or conversation.ending) and (
                    data := await line.read()
                ):
                    conversation.hear(data)
        if conversation.login is None:
            metrics.GATEWAY_CUTS.labels("no_login").inc()
            return line.write_now(conversation.ending.last_words() if conversation.ending else b"")
        try:
            connection, greeting = await self._log_in(line, conversation, conversation.login)
        except Refused as refused:
            metrics.GATEWAY_LOGINS.labels("boe", refused.status).inc()
            return line.write_now(refused.response())
        metrics.GATEWAY_LOGINS.labels("boe", "A").inc()
        session = connection.session
        self._on_logins()
        try:
            with metrics.GATEWAY_CONNECTIONS.labels("boe").track_inprogress():
                self.returns.forget(session.id)
                await connection.run(greeting)
        finally:
            self._connections[session].remove(connection)
            if self.by_port.get(session.id) is connection:
                del self.by_port[session.id]
                self._on_logins()

    async def _log_in(
        self, line: Line, conversation: Conversation, login: Values
    ) -> tuple[BoeConnection, Greeting]:
        """Returns the connection of a login that the journal has, or raises Refused."""
        logins.check_form(login)
        await self._term.peers.catch_up()
        session = self._authenticate(login)
        sender.set(session.port.firm)
        await self._wait(HANDOVER_SECONDS, lambda: session.outbox is None)
        await self._wait(SETTLE_SECONDS, lambda: bool(session.outbox) or not session.unanswered)

        def log_in(batch: Batch[GatewayCore]) -> tuple[BoeConnection, Greeting] | list[Refused]:
            try:
                self._check_free(session)
                replayed = range(logins.replay_after(session, login), len(session.sequenced))
            except Refused as refused:
                return [refused]  # A job's own error would end the term.
            self._core.log_in(session)
            conversation.accept(session.unit, session.last_received)
            connection = BoeConnection(self._host, self._term, session, line, conversation)
            self.by_port[session.id] = connection
            self._connections.setdefault(session, []).append(connection)
            return connection, Greeting(logins.acceptance(session), session.sequenced, replayed)

        result = await self._term.submit(log_in)
        if isinstance(result, list):
            raise result[0]
        return result

    def _authenticate(self, login: Values) -> Session:
        session = self._core.sessions.find(login["SessionId"], login["SessionSubId"])
        if session is None:
            raise Refused("S", "No session has these ids.")
        digest = hash_password(session.id, login["Password"])
        # The short passwords of a sandbox must not follow its data into a deployment.
        is_short = len(login["Password"]) < PASSWORD_LENGTH and not self._host.settings.sandbox
        if is_short or not hmac.compare_digest(digest, session.password_hash):
            raise Refused("N", "The password is wrong.")
        return session

    def _check_free(self, session: Session) -> None:
        if session.port.revoked:
            raise Refused("D", "The session has been revoked.")
        if not self._core.is_up:
            raise Refused("D", "The units are down until Sunday 10:00.")
        if session.outbox:
            raise Refused("B", "The session has a connection already.")
        if session.unanswered:
            raise Refused("D", "The matching engine is unavailable. Try again.")

    async def _wait(self, seconds: float, condition: Callable[[], bool]) -> None:
        with suppress(TimeoutError):
            async with patience(seconds):
                while not condition():
                    await self._confirmed.wait()
