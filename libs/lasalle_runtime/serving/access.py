"""Who a caller is, and whose business it may see."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lasalle_proto.v1.common_pb2 import (
    ROLE_CLEARING_MEMBER,
    ROLE_TRADE_DESK,
    ROLE_TRADER,
    Role,
)
from lasalle_proto.v1.journal_pb2 import RiskRecord
from lasalle_proto.v1.risk_pb2 import Firm, Port
from lasalle_rulebook.errors import quoted
from lasalle_runtime.errors import Refusal, forbidden, invalid

TRADER = ROLE_TRADER
CLEARING_MEMBER = ROLE_CLEARING_MEMBER
TRADE_DESK = ROLE_TRADE_DESK
ANYONE = (TRADER, CLEARING_MEMBER, TRADE_DESK)
ROLE_NAMES = {
    TRADER: "a trader",
    CLEARING_MEMBER: "a clearing member",
    TRADE_DESK: "the Trade Desk",
}

# The port of the token in the settings. The Trade Desk's ports belong to no firm.
DESK_PORT = Port(id="/desk", role=TRADE_DESK)


def hash_token(token: str) -> bytes:
    """Returns the SHA-256 digest that is stored in a token's place."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


def hash_password(port: str, password: str) -> bytes:
    """Returns the digest that is stored in the place of a session's password."""
    return hash_token(f"{port}:{password}")


@dataclass(frozen=True)
class Caller:
    """The port that a call's token belongs to."""

    port: str
    firm: str
    role: Role.ValueType
    # Every firm of the exchange, kept current.
    firms: Mapping[str, Firm]

    def may_see(self, firm: str) -> bool:
        """Whether the caller is that firm, its clearing member or the Trade Desk."""
        if self.role == TRADE_DESK or firm == self.firm:
            return True
        known = self.firms.get(firm)
        clears_it = known is not None and known.clearing_member == self.firm
        return self.role == CLEARING_MEMBER and clears_it

    def acting_for(self, firm: str) -> str:
        """Returns the firm that a request is about: the one named, or else the caller's own.

        Raises a Refusal if there is no such firm, or the caller may not see it.
        """
        firm = firm or self.firm
        if not firm:
            raise invalid("The Trade Desk belongs to no firm, so name one.")
        if not self.may_see(firm):
            raise forbidden(f"{self.port} may not act for the firm {quoted(firm)}.")
        if firm not in self.firms:
            raise Refusal("unknown_firm", f"There is no firm {quoted(firm)}.")
        return firm

    def looking_at(self, firm: str) -> str | None:
        """Returns what `acting_for` does, or None, for all firms, if the Trade Desk names none."""
        return None if self.role == TRADE_DESK and not firm else self.acting_for(firm)


class Credentials:
    """The ports and tokens in the risk journal."""

    def __init__(self, desk_token: str) -> None:
        self._firms: dict[str, Firm] = {}
        self._ports = {DESK_PORT.id: DESK_PORT}
        self._port_ids = {hash_token(desk_token): DESK_PORT.id}

    def fold(self, records: Iterable[bytes]) -> None:
        """Takes in the firms, ports and tokens of serialized RiskRecords."""
        for record in map(RiskRecord.FromString, records):
            self._firms.update((firm.name, firm) for firm in record.firms)
            self._ports.update((port.id, port) for port in record.ports)
            self._port_ids.update((one.token_hash, one.port) for one in record.credentials)

    def caller(self, token: str) -> Caller | None:
        """Returns a token's caller, or None if the token is unknown or revoked."""
        port = self._ports.get(self._port_ids.get(hash_token(token), ""))
        if port is None or port.revoked:
            return None
        return Caller(port.id, port.firm, port.role, self._firms)

    def revoked(self, port: str) -> bool:
        return self._ports[port].revoked
