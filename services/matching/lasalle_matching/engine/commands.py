"""A port's commands in, their outcomes out. Each takes effect once, however often it is sent."""

from __future__ import annotations

from typing import Any, Final

from lasalle_matching.engine.journal import records
from lasalle_matching.engine.journal.to_messages import write_outcome
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.recent_outcomes import Reply, fingerprints, is_repeat
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules import (
    crossing,
    error_trades,
    modification_and_cancellation,
    off_book_reports,
    order_entry,
    port_kinds,
    price_limits,
    quotes,
    spread_orders,
)
from lasalle_matching.engine.rules.knock_on_effects import follow_through
from lasalle_matching.engine.rules.order_entry import MAX_ID_LENGTH
from lasalle_matching.engine.rules.refusals import Refused, because, invalid, refuse
from lasalle_matching.engine.rules.risk_controls import lockouts, mass_cancel, order_rate
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import ROLE_TRADE_DESK, ROLE_TRADER

DESK_COMMANDS: Final = ("correction", "spread_definition", "price_limit_change")
TRADER: Final = ROLE_TRADER
TRADE_DESK: Final = ROLE_TRADE_DESK
ID_USED: Final = because(
    "request_id_used", "", "The port has used this request id for another command. Use a new id."
)


def execute(state: State, port: Port, commands: api.Commands) -> bytes:
    """Carries out a message of commands, and returns a serialized Outcomes.

    The outcomes are in the order of the commands, except that those of repeats come last.
    """
    fresh = api.Outcomes()
    outcomes = fresh.outcomes
    request_ids: list[str] = []
    seen: set[str] = set()
    repeated: dict[int, str] = {}
    for index, command in enumerate(commands.commands):
        kind = command.WhichOneof("command") or ""
        request: Any = getattr(command, kind) if kind else api.Unlock()
        request_id: str = request.request_id
        if request_id and (request_id in seen or port.recent_outcomes.find(request_id) is not None):
            repeated[index] = request_id
            continue
        seen.add(request_id)
        request_ids.append(request_id)
        outcome = outcomes.add()
        outcome.request_id = request_id
        try:
            _check_sender(port, kind, request_id)
            if port.kind:
                port_kinds.check_command(port, kind, command)
            if kind == "new_order":
                _place(state, port, request, outcome)
            elif kind == "cancel":
                _cancel(state, port, request, outcome)
            else:
                _execute_other(state, port, kind, command, outcome)
        except Refused as refused:
            outcome.rejection.CopyFrom(refused.rejection)
        state.unrecorded.note_tops()
    executed = _without_repeats(commands, repeated).SerializeToString()
    reply = Reply(fresh.SerializeToString(), fingerprints(executed))
    again = _answer_repeats(port, commands, repeated, reply) if repeated else b""
    if request_ids:
        port.recent_outcomes.remember(reply, request_ids)
        records.add_commands(state, port, executed, reply.outcomes)
    return reply.outcomes + again


def _check_sender(port: Port, kind: str, request_id: str) -> None:
    """Refuses a request id that is too long, a revoked port, and a command of another role."""
    if len(request_id) > MAX_ID_LENGTH:
        raise invalid(f"A request id has at most {MAX_ID_LENGTH} characters.")
    if port.revoked:
        raise refuse("unauthenticated", "", "The token has been revoked.")
    if kind != "new_order" and kind != "cancel" and kind in DESK_COMMANDS:
        if port.role != TRADE_DESK:
            raise refuse("forbidden", "", "Only the Trade Desk may send this command.")
    elif port.role != TRADER:
        raise refuse("forbidden", "", "Only a firm's trader port may send this command.")


def _place(state: State, port: Port, request: api.NewOrder, outcome: api.Outcome) -> None:
    """Carries out a NewOrder, and writes its outcome."""
    order_rate.check_order_rate(state, port, 1)
    has_options = port.prevents_matches or request.HasField("options")
    price = request.price
    order = order_entry.place(
        state,
        order_entry.terms_on_port(port, request.options) if has_options else port.terms(b"", ""),
        request.client_order_id,
        request.symbol,
        request.side,
        request.quantity,
        price if price or request.HasField("price") else None,
        request.time_in_force,
    )
    write_outcome(outcome, order, 0)


def _cancel(state: State, port: Port, request: api.Cancel, outcome: api.Outcome) -> None:
    """Carries out a Cancel, and writes its outcome."""
    # A cancel counts toward the order rate, but is never refused for it.
    order_rate.count_messages(state, port, 1)
    order_id = request.order_id
    client_id = "" if order_id else request.client_order_id
    order = modification_and_cancellation.cancel(state, port, order_id, client_id)
    write_outcome(outcome, order, _fill_count(order))


def _execute_other(
    state: State, port: Port, kind: str, command: api.Command, outcome: api.Outcome
) -> None:
    """Hands any command but a new order or a cancel to its rule, and writes its outcome."""
    if kind == "replace":
        _replace(state, port, command.replace, outcome)
    elif kind == "bulk_quote":
        _quote(state, port, command.bulk_quote, outcome)
    elif kind == "mass_cancel":
        outcome.canceled = mass_cancel.apply(state, port, command.mass_cancel)
        follow_through(state)
    elif kind == "unlock":
        lockouts.unlock(state, port, command.unlock.product)
    elif kind == "cross":
        order_rate.check_order_rate(state, port, 2)
        write_outcome(outcome, crossing.expose(state, port, command.cross), 0)
    elif kind == "off_book_report":
        outcome.reference = off_book_reports.report(state, port, command.off_book_report)
    elif kind == "off_book_acceptance":
        outcome.trade_ids.extend(off_book_reports.accept(state, port, command.off_book_acceptance))
    elif kind == "correction":
        outcome.trade_ids.extend(error_trades.correct(state, command.correction))
    elif kind == "spread_definition":
        spread_orders.define(state, command.spread_definition.symbol)
    elif kind == "price_limit_change":
        price_limits.change_limits(state, command.price_limit_change)
        follow_through(state)
    else:
        raise invalid("The command is empty.")


def _replace(state: State, port: Port, request: api.Replace, outcome: api.Outcome) -> None:
    """Carries out a Replace. Its outcome shows the order even if the replace is refused."""
    too_fast = order_rate.count_messages(state, port, 1)
    order = modification_and_cancellation.find_order(
        state, port.firm, request.order_id, request.client_order_id
    )
    earlier_fills = _fill_count(order)
    try:
        modification_and_cancellation.replace(state, port, order, request, too_fast)
    finally:
        write_outcome(outcome, order, earlier_fills)


def _quote(state: State, port: Port, message: api.BulkQuote, outcome: api.Outcome) -> None:
    """Carries out a bulk message, and writes an outcome for each of its quotes."""
    terms = quotes.check_message(state, port, message)
    for quote in message.quotes:
        answer = outcome.quotes.add()
        order: Order | None = None
        earlier_fills = 0
        try:
            order = quotes.resting_quote(state, terms, quote)
            earlier_fills = 0 if order is None else _fill_count(order)
            order = quotes.apply(state, terms, quote, order)
        except Refused as refused:
            answer.rejection.CopyFrom(refused.rejection)
        if order is not None:
            write_outcome(answer, order, earlier_fills)


def _fill_count(order: Order) -> int:
    return 0 if order.fills is None else len(order.fills)


def _without_repeats(commands: api.Commands, repeated: dict[int, str]) -> api.Commands:
    if not repeated:
        return commands
    sent = [one for index, one in enumerate(commands.commands) if index not in repeated]
    return api.Commands(commands=sent)


def _answer_repeats(
    port: Port, commands: api.Commands, repeated: dict[int, str], reply: Reply
) -> bytes:
    """Returns the outcomes that repeated requests first got, earlier or in this very reply.

    A command that shares only its id with the first one is refused.
    """
    known: dict[str, tuple[api.Outcome, bytes]] = {}
    answers = api.Outcomes()
    for index, request_id in repeated.items():
        if request_id not in known:
            known.update((port.recent_outcomes.find(request_id) or reply).by_request_id())
        first, fingerprint = known[request_id]
        if is_repeat(commands.commands[index], fingerprint):
            answers.outcomes.append(first)
        else:
            answers.outcomes.add(request_id=request_id, rejection=ID_USED)
    return answers.SerializeToString()
