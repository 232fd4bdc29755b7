"""Adds the nearest known name to the refusal of a firm, a port or an EFID."""

import re

from lasalle.client.errors import Rejected
from lasalle_proto.v1.risk_pb2 import FirmList
from lasalle_rulebook.symbols import suggest

_REASONS = ("unknown_firm", "unknown_port", "unknown_efid", "forbidden")
_NAMED = re.compile(r"\b(firm|port|EFID) '([^']*)'\.$")


def names_a_stranger(refusal: Rejected) -> bool:
    """Whether it refuses a name, and gives no hint yet."""
    return refusal.reason in _REASONS and _NAMED.search(refusal.message) is not None


def with_hint(refusal: Rejected, visible: FirmList) -> Rejected:
    """Returns the refusal with a hint from among the names that the caller may see."""
    kind, name = _NAMED.findall(refusal.message)[0]
    known = {
        "firm": [firm.name for firm in visible.firms],
        "port": [port.id for port in visible.ports],
        "EFID": [efid for firm in visible.firms for efid in firm.efids],
    }[kind]
    hint = "" if name in known else suggest(name, known)
    return Rejected(refusal.reason, refusal.rule, refusal.message + hint)
