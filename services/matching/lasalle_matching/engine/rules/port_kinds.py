"""Chapter 1, Match Capacity Allocation: which commands each kind of port takes."""

from __future__ import annotations

from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.rules.refusals import Refused, refuse
from lasalle_proto.v1.matching_pb2 import Command, MassCancel
from lasalle_proto.v1.risk_pb2 import PORT_KIND_DROP, PORT_KIND_ORDER, PORT_KIND_PURGE


def check_command(port: Port, name: str, command: Command) -> None:
    """Refuses a command that a port of a stated kind does not take."""
    if port.kind == PORT_KIND_DROP:
        raise _wrong_port(f"{port.id} is a drop port, which only reads. Use an order port.")
    if port.kind == PORT_KIND_PURGE:
        if name not in ("mass_cancel", "unlock", "session_end"):
            raise _wrong_port(f"{port.id} takes only purges and unlocks. Use an order port.")
    elif name == "mass_cancel" and command.mass_cancel.all_ports:
        raise _wrong_port("Only a purge port cancels the orders of all the firm's ports.")
    elif name == "bulk_quote" and port.kind == PORT_KIND_ORDER:
        raise _wrong_port(f"{port.id} is an order port, which takes no quotes. Use a quote port.")


def is_purge(port: Port, request: MassCancel) -> bool:
    """Whether a mass cancel is for the whole firm. A purge port has no orders of its own."""
    return request.all_ports or port.kind == PORT_KIND_PURGE


def _wrong_port(message: str) -> Refused:
    return refuse("port_kind", "Chapter 1", message)
