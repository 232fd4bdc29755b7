"""Sends a session's waiting messages on to the shards, as commands.

Even a message that is wrong goes to a shard, marked with its refusal. So its reject comes in its
turn, it counts toward the order rate, and it is among the firm's refusals.
"""

from collections.abc import Callable

from lasalle_gateway.boe import order_commands, risk_commands
from lasalle_gateway.boe.checks import NotYet, Wrong, shown
from lasalle_gateway.boe.codec import MESSAGES, layout_of
from lasalle_gateway.boe.session import REQUEST_PREFIX, Arrival, Mail, Parcel, Request, Session
from lasalle_gateway.layouts import Layout
from lasalle_gateway.listings import Listings
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime.turns import pause

PARCEL_COMMANDS = 250
_PAUSE_EVERY = 50

_Translator = Callable[[Session, Listings, Arrival, Request, api.Command], None]
# For each message: what translates it, and the field of a Command that it becomes.
_TRANSLATIONS: dict[Layout, tuple[_Translator | None, str]] = {
    MESSAGES["NewOrder"]: (order_commands.new_order, "new_order"),
    MESSAGES["ModifyOrder"]: (order_commands.modify_order, "replace"),
    MESSAGES["CancelOrder"]: (order_commands.cancel_order, "cancel"),
    MESSAGES["QuoteUpdate"]: (order_commands.quote_update, "bulk_quote"),
    MESSAGES["MassCancelOrder"]: (risk_commands.mass_cancel, "mass_cancel"),
    MESSAGES["PurgeOrders"]: (risk_commands.mass_cancel, "mass_cancel"),
    MESSAGES["ResetRisk"]: (risk_commands.reset_risk, "unlock"),
    MESSAGES["NewOrderOption"]: (None, "new_order"),
    MESSAGES["QuoteUpdateOption"]: (None, "bulk_quote"),
    MESSAGES["NewComplexInstrument"]: (None, "new_order"),
}
# These may be for every shard of the unit.
_WIDE = ("mass_cancel", "unlock", "session_end")


def dispatch(session: Session, listings: Listings, mail: Mail) -> None:
    """Makes parcels of the waiting messages, up to one that must wait for another shard."""
    while session.waiting and _fill_parcel(session, listings, mail):
        pass


def _fill_parcel(session: Session, listings: Listings, mail: Mail) -> bool:
    """Makes one parcel if it can. Returns False if the next message must wait."""
    waiting, requests = session.waiting, session.requests
    of_unit = listings.shards_of_unit[session.unit]
    parcel = api.Commands(port=session.id)
    commands, count, is_blocked = parcel.commands, 0, False
    while waiting and count < PARCEL_COMMANDS:
        arrival = waiting[0]
        layout = layout_of(arrival.message) if arrival.message else None
        translate, kind = _TRANSLATIONS[layout] if layout else (None, "session_end")
        # Before the translation, which counts a wide request against the limit on repeats.
        if requests and (len(session.shards) > 1 or (kind in _WIDE and session.shards != of_unit)):
            is_blocked = True
            break
        # One that names no shard goes where an order that is still on its way would be.
        anywhere = session.shards if requests else of_unit[:1]
        request = Request(arrival.message, arrival.time, anywhere if layout else of_unit)
        command = commands.add()
        try:
            if arrival.in_replay:
                raise Wrong("It came before ReplayComplete.", "in_replay")
            if translate:
                translate(session, listings, arrival, request, command)
            elif layout:
                raise Wrong("Options cannot be traded here.", "not_tradeable")
        except NotYet:
            request.shards = ()
        except Wrong as wrong:
            request.shards = anywhere if kind in _WIDE else request.shards
            _mark_as_wrong(request, kind, command, wrong)
        if requests and request.shards != session.shards:
            del commands[-1]
            is_blocked = True
            break
        waiting.popleft()
        session.shards, request.unanswered = request.shards, len(request.shards)
        # Only the first message after a wait can have several shards, so it is alone in its parcel.
        for shard in request.shards:
            session.last_request += 1
            getattr(command, kind).request_id = request_id = (
                f"{REQUEST_PREFIX}{session.last_request}"
            )
            requests[request_id] = request
            if request.unanswered > 1:
                _send(session, mail, parcel, shard)
        if request.unanswered > 1:
            return False
        count += 1
        if not count % _PAUSE_EVERY:
            pause()
    if count:
        _send(session, mail, parcel, session.shards[0])
    return not is_blocked


def _send(session: Session, mail: Mail, commands: api.Commands, shard: int) -> None:
    commands.shard = shard
    parcel = Parcel(shard, commands.SerializeToString(), f"{REQUEST_PREFIX}{session.last_request}")
    session.parcels.append(parcel)
    mail.parcels.append(parcel)


def _mark_as_wrong(request: Request, kind: str, command: api.Command, wrong: Wrong) -> None:
    """Makes a command one that its shard will refuse, and that says what was sent."""
    request.code, request.code_reason = wrong.code, wrong.reason
    command.Clear()
    command.refusal.reason, command.refusal.message = wrong.reason, str(wrong)
    fields = layout_of(request.message).decode(request.message)
    if kind == "replace":
        order_commands.describe_modify(fields, command)
    elif kind == "cancel":
        command.cancel.client_order_id = shown(fields["OrigClOrdId"])
    elif kind == "new_order":
        order = command.new_order
        order.client_order_id = shown(fields["ClOrdId"])
        order.symbol = shown(fields.get("Symbol", ""))
        side = fields.get("Side", "").encode("latin-1")
        order.side = order_commands.SIDES.get(side, api.SIDE_UNSPECIFIED)
        order.quantity, order.price = fields.get("OrderQty", 0), fields.get("Price", 0)
