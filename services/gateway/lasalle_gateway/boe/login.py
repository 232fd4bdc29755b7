"""Whether a LoginRequest is accepted, and the LoginResponse that says so."""

from lasalle_gateway.boe.codec import MESSAGES
from lasalle_gateway.boe.session import Session
from lasalle_gateway.layouts import Values

_RESPONSE = MESSAGES["LoginResponse"]


class Refused(Exception):
    """A login is refused with a LoginResponseStatus."""

    def __init__(self, status: str, text: str) -> None:
        super().__init__(text)
        self.status = status

    def response(self) -> bytes:
        return _RESPONSE.encode(LoginResponseStatus=self.status, LoginResponseText=str(self))


def check_form(login: Values) -> None:
    if login["ReplayUnspecifiedUnit"] not in ("R", "S", "F"):
        raise Refused("M", "ReplayUnspecifiedUnit must be R, S or F.")
    if len(login["groups"]) > 1:
        raise Refused("M", "A session has one unit, so list at most one.")


def replay_after(session: Session, login: Values) -> int:
    """Returns the sequence number after which the replay starts, or raises Refused."""
    highest = len(session.sequenced)
    if not login["groups"]:
        if login["ReplayUnspecifiedUnit"] == "F" and highest:
            raise Refused("I", f"Unit {session.unit} has messages to replay, and is not listed.")
        return highest if login["ReplayUnspecifiedUnit"] == "S" else 0
    (listed,) = login["groups"]
    if listed["UnitNumber"] != session.unit:
        raise Refused("I", f"The session's unit is {session.unit}.")
    if listed["UnitSequence"] > highest:
        raise Refused("Q", f"The highest sequence number is {highest}.")
    return int(listed["UnitSequence"])


def acceptance(session: Session) -> bytes:
    return _RESPONSE.encode(
        [{"UnitNumber": session.unit, "UnitSequence": len(session.sequenced)}],
        LoginResponseStatus="A",
        LoginResponseText="Accepted",
        ClientSequence=session.last_received,
    )
