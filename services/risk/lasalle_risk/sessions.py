"""The record that opens a session: a port that is reached through the gateway."""

import re
from itertools import count

from lasalle_proto.v1 import risk_pb2 as api
from lasalle_proto.v1.journal_pb2 import Credential, RiskRecord
from lasalle_risk.checks import check_distinct, efids_named
from lasalle_risk.participants import Participants, copied
from lasalle_risk.ports import new_port
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.units import UNITS
from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.names import PASSWORD_LENGTH
from lasalle_runtime.serving.access import hash_password

# The values of CustOrderHandlingInst.
HANDLINGS = ("W", "Y", "C", "G", "H", "D")
KINDS = (api.PORT_KIND_ORDER, api.PORT_KIND_QUOTE, api.PORT_KIND_PURGE)
USUAL_SETTINGS = api.PortSettings(
    cancel_on_disconnect=api.CANCEL_ON_DISCONNECT_ALL,
    cancel_on_engine_disconnect=api.CANCEL_ON_ENGINE_DISCONNECT_ALL,
)
_EFID = re.compile("[A-Za-z]{1,4}")
_ID = re.compile("[0-9A-Za-z]{1,4}")


def open_boe_session(
    participants: Participants, request: api.OpenBoeSessionRequest, firm: str, *, sandbox: bool
) -> RiskRecord:
    kind = request.kind or api.PORT_KIND_ORDER
    if kind not in KINDS:
        raise invalid("A BOE session is of the kind order, quote or purge.")
    shortest = 1 if sandbox else PASSWORD_LENGTH
    if not re.fullmatch(f"[0-9A-Za-z]{{{shortest},{PASSWORD_LENGTH}}}", request.password):
        most = "up to " if sandbox else ""
        raise invalid(f"A session's password has {most}{PASSWORD_LENGTH} letters and digits.")
    names = (f"boe-{number}" for number in count(1))
    port = new_port(
        participants,
        api.OpenPortRequest(
            firm=firm,
            name=request.name or next(n for n in names if f"{firm}/{n}" not in participants.ports),
            efid=_default_efid(participants.firm(firm), request),
            settings=request.settings if request.HasField("settings") else USUAL_SETTINGS,
            max_order_rate=request.max_order_rate if request.HasField("max_order_rate") else None,
            kind=kind,
        ),
    )
    port.boe.CopyFrom(_login(participants, port, request.login))
    credential = Credential(port=port.id, password_hash=hash_password(port.id, request.password))
    return RiskRecord(ports=[port], credentials=[credential])


def _default_efid(firm: api.Firm, request: api.OpenBoeSessionRequest) -> str:
    """Returns the EFID of orders that name none. Every EFID that is named must fit BOE's field."""
    allowed = list(request.login.efids)
    for efid in allowed:
        efids_named(firm, efid or " ")
    check_distinct(allowed, "EFID")
    candidates = efids_named(firm, request.efid) if request.efid or not allowed else allowed
    default = next(filter(_EFID.fullmatch, candidates), candidates[0])
    for efid in (default, *allowed):
        if not _EFID.fullmatch(efid):
            raise invalid(
                f"The EFID {quoted(efid)} does not fit BOE, where an EFID is four letters. Give "
                "the firm such a name, or such an EFID when it is created."
            )
    if allowed and default not in allowed:
        raise invalid(f"The session's default EFID, {default}, is not among those that it may use.")
    return default


def _login(participants: Participants, port: api.Port, asked: api.BoeLogin) -> api.BoeLogin:
    """Returns a session's login with its defaults filled in."""
    login = copied(asked)
    login.unit = login.unit or UNITS[0]
    login.handling = login.handling or "Y"
    login.session_id = login.session_id or port.efid
    if login.unit not in UNITS:
        raise invalid(f"The units are {UNITS[0]} to {UNITS[-1]}.")
    if login.handling not in HANDLINGS:
        raise invalid(f"The handling is one of {', '.join(HANDLINGS)}.")
    if login.skip_carried_orders and port.quote_port:
        raise invalid("A quote session's carried orders are always restated.")
    others = [one for one in participants.ports.values() if one.boe.session_id == login.session_id]
    # A revoked session's ids are given out again only to whoever asks for them.
    used = {one.boe.session_sub_id for one in others}
    free = (sub_id for number in count(1) if (sub_id := f"{number:04}") not in used)
    login.session_sub_id = login.session_sub_id or next(free)
    if not (_ID.fullmatch(login.session_id) and _ID.fullmatch(login.session_sub_id)):
        raise invalid("A session id and a sub id each have 1 to 4 letters and digits.")
    if any(one.boe.session_sub_id == login.session_sub_id and not one.revoked for one in others):
        ids = f"{login.session_id} {login.session_sub_id}"
        raise Refusal("port_exists", f"A session has the ids {ids} already; choose others.")
    return login
