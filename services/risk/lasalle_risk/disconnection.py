"""Rule 513A(m): checks on what a port chooses to have done when a connection is lost."""

from lasalle_proto.v1.risk_pb2 import (
    CANCEL_ON_ENGINE_DISCONNECT_NONE,
    PORT_KIND_DROP,
    CancelOnDisconnect,
    CancelOnEngineDisconnect,
    Port,
    PortSettings,
)
from lasalle_risk.checks import check_choice, check_count, check_distinct, check_range
from lasalle_risk.participants import Participants
from lasalle_rulebook.errors import quoted
from lasalle_runtime.errors import Refusal, invalid

MAX_DROP_PORTS = 16
LEAST_TIMEOUT_MS = 100
MOST_TIMEOUT_MS = 3_600_000


def check_disconnection_controls(
    participants: Participants, port: Port, settings: PortSettings
) -> None:
    """Refuses disconnection settings that are out of range, or that this port may not have."""
    for name in ("cancel_on_disconnect", "cancel_on_drop_disconnect"):
        check_choice(getattr(settings, name), name, CancelOnDisconnect.values())
    for name in ("silence_timeout_ms", "drop_timeout_ms"):
        if timeout := getattr(settings, name):
            check_range(timeout, name, LEAST_TIMEOUT_MS, MOST_TIMEOUT_MS)
    on_engine_loss = settings.cancel_on_engine_disconnect
    check_choice(on_engine_loss, "cancel_on_engine_disconnect", CancelOnEngineDisconnect.values())
    if port.quote_port and on_engine_loss == CANCEL_ON_ENGINE_DISCONNECT_NONE:
        message = "A quote port cancels Day orders or all when it loses a matching engine."
        raise Refusal("invalid_request", message, "Rule 513A(m)")
    _check_drop_ports(participants, port, settings)


def _check_drop_ports(participants: Participants, port: Port, settings: PortSettings) -> None:
    if not settings.drop_ports and (settings.drop_timeout_ms or settings.cancel_on_drop_disconnect):
        raise invalid("drop_timeout_ms and cancel_on_drop_disconnect need drop_ports.")
    check_count(len(settings.drop_ports), MAX_DROP_PORTS, "drop ports of a port")
    check_distinct(settings.drop_ports, "drop port")
    for drop_id in settings.drop_ports:
        drop = participants.ports.get(drop_id)
        # One answer for all, so that a firm cannot find out which ports another has.
        if drop is None or drop.firm != port.firm or drop.kind != PORT_KIND_DROP:
            raise Refusal(
                "unknown_port",
                f"{quoted(drop_id)} is not a drop port of the firm. Open one of the kind drop, "
                "and name it as FIRM/NAME.",
            )
