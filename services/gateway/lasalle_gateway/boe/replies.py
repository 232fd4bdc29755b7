"""Answers each of a session's messages from its command's outcome.

A reply is given the command's own order events, from `start` to `end`, and sees that they are told.
"""

from collections.abc import Callable
from copy import deepcopy

from lasalle_gateway.boe import codes
from lasalle_gateway.boe.codec import MESSAGES, layout_of
from lasalle_gateway.boe.order_commands import (
    MARKET,
    MODIFY_ORDER,
    QUOTE_UPDATE,
    STOP_LIMIT,
    read_own_fields,
)
from lasalle_gateway.boe.reports import ADDED, AMENDED, CANCELED, REMOVED, REPLACED, Reports
from lasalle_gateway.boe.risk_commands import PURGE_ORDERS, Instruction
from lasalle_gateway.boe.session import Order, Request, Session
from lasalle_gateway.layouts import Values
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import Rejection

ACCEPTED = api.ORDER_EVENT_KIND_ACCEPTED


def answer(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    request.unanswered -= 1
    if request.message:
        _REPLIES[layout_of(request.message).name](reports, session, request, outcome, start, end)
    else:
        reports.tell(start, end)


def _new_order(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    if outcome.HasField("rejection") or (echo := request.echo) is None:
        return _reject(reports, session, request, outcome.rejection, "OrderRejected")
    client_id, side, quantity, price = read_own_fields(request.message)
    instrument = reports.listings.by_symbol[reports.events[start].symbol]
    order_id, time = outcome.order_id, reports.time
    client_id = client_id.rstrip(b"\0")
    reports.books.open(
        Order(session, order_id, client_id, echo, instrument, side, price, quantity, quantity)
    )
    message = echo.acknowledge(
        len(session.sequenced) + 1, time, client_id, order_id, side, price, quantity, quantity, 0,
        REMOVED if outcome.filled else ADDED, b"", min(request.time, time),
    )  # fmt: skip
    reports.mail.send_sequenced(session, message)
    if end > start + 1:
        reports.tell(start + 1, end)


def _modify_order(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    event = reports.events[start] if start < end else None
    # A modify that leaves nothing of the order is no mistake here, though matching refuses it.
    if event is None or outcome.rejection.reason not in ("", "already_filled"):
        _reject(reports, session, request, outcome.rejection, "ModifyRejected")
        return reports.tell(start, end)
    if (order := reports.books.orders.get(outcome.order_id)) is None:
        return reports.tell(start, end)
    fields = MODIFY_ORDER.decode(request.message)
    changes = {name: fields[name] for name in ("ManualOrderIndicator", "OEOID", "FrequentTraderId")}
    changes["CustOrderHandlingInst"] = fields["CustOrderHandlingInst"] or session.port.boe.handling
    if fields["OrdType"] == MARKET:
        changes["OrdType"] = MARKET
    if event.waiting and order.echo.fields["OrdType"] == STOP_LIMIT and fields["StopPx"]:
        changes["StopPx"] = fields["StopPx"]
    echo, received = order.echo.changed(**changes), min(request.time, reports.time)
    if event.kind == CANCELED:
        reports.books.end(order)
        was, order.client_id, order.echo = order.client_id, fields["ClOrdId"].encode(), echo
        order.price, order.quantity, order.leaves = fields["Price"], fields["OrderQty"], 0
        reports.report_modified(order, was, received, ADDED)
    else:
        reports.modify(order, event, echo, received, REMOVED if outcome.fills else ADDED)
    reports.tell(start + 1, end)


def _cancel_order(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    if outcome.HasField("rejection"):
        rejection = outcome.rejection
        _reject(reports, session, request, rejection, "CancelRejected", codes.cancel_reject_code)
    reports.tell(start, end, received=min(request.time, reports.time))


def _mass_cancel(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    layout = layout_of(request.message)
    fields = layout.decode(request.message)
    replies = Instruction.of(fields["MassCancelInst"]).replies
    reports.tell(start, end, hide_asked=replies == "S")
    if not _is_answered_by_all(request, outcome):
        return
    name = "Purge" if layout is PURGE_ORDERS else "MassCancel"
    if request.rejection is not None:
        _reject(reports, session, request, request.rejection, f"{name}Rejected")
    elif replies != "M":
        reports.send(
            session,
            f"{name}Acknowledgement",
            MassCancelId=fields["MassCancelId"],
            CancelledOrderCount=request.canceled,
            RequestReceivedTime=min(request.time, reports.time),
        )


def _reset_risk(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    reports.tell(start, end)
    if _is_answered_by_all(request, outcome):
        rejection = request.rejection
        reports.send(
            session,
            "ResetRiskAcknowledgement",
            RiskStatusId=_as_sent(request)["RiskStatusId"],
            RiskResetResult=_code(request, rejection, codes.reset_result) if rejection else "Y",
            RequestReceivedTime=min(request.time, reports.time),
        )


def _quote_update(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    if outcome.HasField("rejection") or (shared := request.echo) is None:
        code_of = codes.quote_reject_code
        return _reject(reports, session, request, outcome.rejection, "QuoteUpdateRejected", code_of)
    fields = QUOTE_UPDATE.decode(request.message)
    update_id = fields["QuoteUpdateId"].encode()
    answers = list(zip(fields["groups"], outcome.quotes, strict=True))
    quoted = {answer.order_id: (quote, answer) for quote, answer in answers}
    # The place of the event that entered or changed each quote.
    places = {
        event.order_id: place
        for place, event in enumerate(reports.events[start:end], start)
        if event.kind in (ACCEPTED, REPLACED, AMENDED) and event.order_id in quoted
    }
    results = [
        {"OrderId": one.order_id, "QuoteResult": _quote_result(reports, one, places)}
        for _, one in answers
    ]
    received = min(request.time, reports.time)
    name = "QuoteUpdateAcknowledgement"
    reports.send(
        session, name, groups=results, QuoteUpdateId=update_id, RequestReceivedTime=received
    )
    for order_id, place in places.items():
        reports.tell(start, place, hide_asked=True)
        start, event, (quote, answer) = place + 1, reports.events[place], quoted[order_id]
        echo = shared.changed(Symbol=quote["QuoteSymbol"], OpenClose=quote["OpenClose"])
        contract, side = reports.listings.by_symbol[event.symbol], quote["Side"].encode()
        order = Order(
            session, order_id, update_id, echo, contract, side, event.price, event.quantity,
            event.leaves, is_quote=True,
        )  # fmt: skip
        reports.books.open(order)
        if answer.fills and event.kind != AMENDED:
            reports.send_sequenced(
                session,
                "QuoteRestated",
                echo,
                QuoteUpdateId=update_id,
                OrderId=order_id,
                LeavesQty=order.leaves,
                WorkingPrice=order.price,
                QuoteSymbol=contract.id,
                Side=side,
                RestatementReason="Q",
            )
    reports.tell(start, end, hide_asked=True)


def _quote_result(reports: Reports, answer: api.Outcome, places: dict[int, int]) -> str:
    if answer.HasField("rejection"):
        return codes.quote_result(answer.rejection)
    if answer.order_id not in places:
        return "U" if answer.order_id else "O"
    event = reports.events[places[answer.order_id]]
    if event.kind == AMENDED:
        before = reports.books.orders.get(answer.order_id)
        return "N" if before and before.quantity == event.quantity else "R"
    if event.kind == ACCEPTED:
        return "D" if answer.fills else "A"
    return "d" if answer.fills else "L"


def _new_complex_instrument(
    reports: Reports, session: Session, request: Request, outcome: api.Outcome, start: int, end: int
) -> None:
    _reject(reports, session, request, outcome.rejection, "NewComplexInstrumentRejected")


def _is_answered_by_all(request: Request, outcome: api.Outcome) -> bool:
    """Adds one shard's outcome to a request, and says whether that was the last."""
    request.canceled += outcome.canceled
    if outcome.HasField("rejection") and request.rejection is None:
        request.rejection = deepcopy(outcome.rejection)
    return not request.unanswered


def _reject(
    reports: Reports,
    session: Session,
    request: Request,
    rejection: Rejection,
    name: str,
    code_of: Callable[[Rejection], str] = codes.order_code,
) -> None:
    """Sends a reject, which repeats the ids of the message as it came."""
    layout, fields = MESSAGES[name], _as_sent(request)
    fields["ClearingFirm"] = fields["ClearingFirm"] or session.port.efid
    fields.setdefault("ClOrdId", fields.get("OrigClOrdId", b""))
    fields["Text"] = codes.text_of(rejection)
    reason_field = next(field for field in layout.fields if field.endswith("RejectReason"))
    fields[reason_field] = _code(request, rejection, code_of)
    reports.send(session, name, **layout.known(fields))


def _as_sent(request: Request) -> Values:
    """Returns the text fields of a request's message, byte for byte."""
    fields = layout_of(request.message).decode(request.message)
    return {name: one.encode("latin-1") for name, one in fields.items() if isinstance(one, str)}


def _code(request: Request, rejection: Rejection, code_of: Callable[[Rejection], str]) -> str:
    is_gateways = rejection.reason == request.code_reason and not rejection.forced
    return request.code if request.code and is_gateways else code_of(rejection)


_REPLIES = {
    "NewOrder": _new_order,
    "NewOrderOption": _new_order,
    "ModifyOrder": _modify_order,
    "CancelOrder": _cancel_order,
    "MassCancelOrder": _mass_cancel,
    "PurgeOrders": _mass_cancel,
    "ResetRisk": _reset_risk,
    "QuoteUpdate": _quote_update,
    "QuoteUpdateOption": _quote_update,
    "NewComplexInstrument": _new_complex_instrument,
}
