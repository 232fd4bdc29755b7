"""One BOE connection's rules: a login first, rising numbers, heartbeats and a logout."""

from dataclasses import dataclass

from lasalle_gateway.boe.codec import APPLICATION_TYPES, MESSAGES, Splitter
from lasalle_gateway.layouts import Values
from lasalle_gateway.pulse import Pulse

SILENCE_SECONDS = 5
HEARTBEAT = MESSAGES["ServerHeartbeat"].encode()
REPLAY_COMPLETE = MESSAGES["ReplayComplete"].encode()
_LOGIN = MESSAGES["LoginRequest"]
_LOGOUT = MESSAGES["LogoutRequest"]


@dataclass(frozen=True)
class Ending:
    """Why the gateway ends a connection. With no reason, the client is told nothing."""

    # A word for the metrics.
    cause: str
    reason: str = ""
    text: str = ""

    def last_words(self) -> bytes:
        if not self.reason:
            return b""
        logout = MESSAGES["LogoutResponse"]
        return logout.encode(LogoutReason=self.reason, LogoutReasonText=self.text)


def violation(text: str) -> Ending:
    return Ending("violation", "!", text)


class Conversation:
    """Is given what the client sends, and a look after each tenth of a second.

    Once `login` is set, it reads no further until `accept`. Once `ending` is, it reads no more.
    """

    def __init__(self) -> None:
        self.login: Values | None = None
        self.ending: Ending | None = None
        self.pulse = Pulse(SILENCE_SECONDS)
        self._splitter = Splitter()
        # 0 until the login is accepted.
        self._unit = 0
        self._last_received = 0

    def accept(self, unit: int, last_received: int) -> None:
        self._unit, self._last_received = unit, last_received

    def hear(self, data: bytes) -> list[bytes]:
        """Returns the application messages that are now whole, up to any that ends the session."""
        messages: list[bytes] = []
        splitter = self._splitter
        splitter.add(data)
        while not self.ending and (self._unit or not self.login) and (whole := splitter.next()):
            message, type_code, unit, sequence = whole
            self.pulse.note_heard()
            if not self._unit or type_code not in APPLICATION_TYPES:
                self._hear_session_message(message, type_code)
            elif sequence <= self._last_received:
                last = self._last_received
                self.ending = violation(f"SequenceNumber {sequence} is not above {last}.")
            elif unit and unit != self._unit:
                self.ending = violation(f"MatchingUnit is {unit}; send 0 or {self._unit}.")
            else:
                self._last_received = sequence
                messages.append(message)
        if splitter.fault and not self.ending:
            self.ending = violation(splitter.fault)
        return messages

    def look(self, *, listening: bool) -> None:
        """Counts a tenth of a second, and ends the conversation if the client has been silent."""
        self.pulse.look(listening=listening)
        if self.pulse.is_client_silent and not self.ending:
            text = f"No whole message came for {SILENCE_SECONDS} seconds."
            self.ending = Ending("silence", "!", text)

    def _hear_session_message(self, message: bytes, type_code: int) -> None:
        if not self._unit:
            if type_code == _LOGIN.type:
                self.login = _LOGIN.decode(message)
            else:
                self.ending = Ending("no_login")
        elif type_code == _LOGIN.type:
            self.ending = violation("The session is logged in already.")
        elif type_code == _LOGOUT.type:
            self.ending = Ending("logout", "U", "The client asked.")
