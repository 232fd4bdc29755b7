"""The records that open, configure and revoke a port. Nothing is changed here."""

from dataclasses import dataclass

from lasalle_proto.v1.common_pb2 import PreventionLevel, PreventionMode, Role
from lasalle_proto.v1.journal_pb2 import Credential, RiskRecord
from lasalle_proto.v1.risk_pb2 import (
    CANCEL_ON_DISCONNECT_ALL,
    PORT_KIND_QUOTE,
    ConfigurePortRequest,
    OpenPortRequest,
    Port,
    PortKind,
    PortSettings,
)
from lasalle_risk.checks import (
    UNLIMITED,
    check_choice,
    check_count,
    check_name,
    check_range,
    efids_named,
)
from lasalle_risk.disconnection import check_disconnection_controls
from lasalle_risk.participants import Participants, copied
from lasalle_rulebook.errors import quoted
from lasalle_runtime.errors import Refusal, forbidden, invalid
from lasalle_runtime.serving.access import DESK_PORT, TRADE_DESK, TRADER, Caller, hash_token
from lasalle_runtime.settings import is_sendable

MAX_PORTS_PER_FIRM = 1_000
MAX_TOKEN_LENGTH = 256
# CFE's limits, in messages a second (Rule 513A(h)).
ORDER_PORT_RATE = 3_000
QUOTE_PORT_RATE = 10_000


@dataclass(frozen=True)
class TokenRules:
    min_length: int
    desk_hash: bytes


def open_port(
    participants: Participants, request: OpenPortRequest, tokens: TokenRules
) -> RiskRecord:
    port = new_port(participants, request)
    credential = Credential(port=port.id, token_hash=_new_hash(participants, request.token, tokens))
    return RiskRecord(ports=[port], credentials=[credential])


def new_port(participants: Participants, request: OpenPortRequest) -> Port:
    """Returns the port that a request describes, or refuses it. The token is not looked at."""
    check_name(request.name, "A port's name")
    check_choice(request.role, "role", Role.values())
    # The role must be spelled out, so that a forgotten firm never makes a Trade Desk port.
    if (request.role == TRADE_DESK) == bool(request.firm):
        raise invalid("Give a port either a firm or the role of Trade Desk.")
    _check_kind(request)
    port = Port(
        id=f"{request.firm}/{request.name}",
        firm=request.firm,
        role=request.role or TRADER,
        efid=_default_efid(participants, request),
        max_order_rate=_max_order_rate(participants, request),
        quote_port=_takes_quotes(request),
        kind=request.kind,
    )
    # A revoked port keeps its id, since its orders and its old token name it.
    if port.id in participants.ports or port.id == DESK_PORT.id:
        raise Refusal("port_exists", f"The port {port.id} exists, or once did; choose a new name.")
    check_count(participants.port_counts[port.firm] + 1, MAX_PORTS_PER_FIRM, "ports of a firm")
    return _configured(participants, port, request.settings)


def configure_port(
    participants: Participants, request: ConfigurePortRequest, caller: Caller
) -> RiskRecord:
    port_id = request.port or caller.port
    # Asked first, so that a firm cannot find out which ports another has.
    if caller.role != TRADE_DESK and port_id.partition("/")[0] != caller.firm:
        raise forbidden(f"Only its firm or the Trade Desk may configure {quoted(port_id)}.")
    port = _journaled_port(participants, port_id)
    if port.revoked:
        raise Refusal("port_revoked", f"{port.id} has been revoked; open a new port.")
    return RiskRecord(ports=[_configured(participants, port, request.settings)])


def revoke_port(participants: Participants, port_id: str) -> RiskRecord:
    port = copied(_journaled_port(participants, port_id))
    port.revoked = True
    return RiskRecord(ports=[port])


def _journaled_port(participants: Participants, port_id: str) -> Port:
    if port_id == DESK_PORT.id:
        raise invalid(f"{port_id} is the port of LASALLE_DESK_TOKEN, and changes only with that.")
    return participants.port(port_id)


def _check_kind(request: OpenPortRequest) -> None:
    check_choice(request.kind, "kind", PortKind.values())
    if request.kind and request.role not in (0, TRADER):
        raise invalid("Only a trader's port has a kind.")
    if request.quote_port and request.kind not in (0, PORT_KIND_QUOTE):
        raise invalid("A quote_port cannot be of another kind. Give one or the other.")


def _takes_quotes(request: OpenPortRequest) -> bool:
    return request.quote_port or request.kind == PORT_KIND_QUOTE


def _default_efid(participants: Participants, request: OpenPortRequest) -> str:
    if request.firm:
        return efids_named(participants.firm(request.firm), request.efid)[0]
    if request.efid:
        raise invalid("A Trade Desk port has no EFID.")
    return ""


def _max_order_rate(participants: Participants, request: OpenPortRequest) -> int:
    if request.HasField("max_order_rate"):
        check_range(request.max_order_rate, "max_order_rate", 0, UNLIMITED)
        return request.max_order_rate
    if not request.firm or request.firm in participants.unlimited_firms:
        return 0
    return QUOTE_PORT_RATE if _takes_quotes(request) else ORDER_PORT_RATE


def _new_hash(participants: Participants, token: str, rules: TokenRules) -> bytes:
    if not (rules.min_length <= len(token) <= MAX_TOKEN_LENGTH and is_sendable(token)):
        raise invalid(
            f"A token is {rules.min_length} to {MAX_TOKEN_LENGTH} printable ASCII characters, "
            "with no space at either end."
        )
    token_hash = hash_token(token)
    if token_hash in participants.credentials or token_hash == rules.desk_hash:
        raise Refusal("token_used", "That token is in use, or once was; choose a new one.")
    return token_hash


def _configured(participants: Participants, port: Port, settings: PortSettings) -> Port:
    prevention = settings.quote_prevention
    check_disconnection_controls(participants, port, settings)
    check_choice(prevention.mode, "quote_prevention.mode", PreventionMode.values())
    check_choice(prevention.level, "quote_prevention.level", PreventionLevel.values())
    if prevention.group:
        check_name(prevention.group, "A trading group")
    check_range(settings.order_rate, "order_rate", 0, port.max_order_rate or UNLIMITED)
    port = copied(port)
    port.settings.CopyFrom(copied(settings))
    # Rule 513A(m)(ii)(B): a quote port may choose which orders, but not whether.
    if port.quote_port and not settings.cancel_on_disconnect:
        port.settings.cancel_on_disconnect = CANCEL_ON_DISCONNECT_ALL
    return port
