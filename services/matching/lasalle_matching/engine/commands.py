"""A port's commands in, their outcomes out. Each takes effect once, however often it is sent."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import Any, Final

from lasalle_matching.engine.journal import records
from lasalle_matching.engine.journal.to_messages import write_outcome
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.encoded_lists import item_end
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.recent_outcomes import (
    REMEMBERED_BYTES,
    Reply,
    fingerprints,
    is_repeat,
)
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
from lasalle_matching.engine.rules.long_commands import USUAL_BYTES, shortened
from lasalle_matching.engine.rules.order_entry import MAX_ID_LENGTH
from lasalle_matching.engine.rules.refusals import Refused, because, invalid, refuse
from lasalle_matching.engine.rules.risk_controls import (
    disconnection,
    lockouts,
    mass_cancel,
    order_rate,
)
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import ROLE_TRADE_DESK, ROLE_TRADER, Rejection

DESK_COMMANDS: Final = ("correction", "spread_definition", "price_limit_change")
TRADER: Final = ROLE_TRADER
TRADE_DESK: Final = ROLE_TRADE_DESK
ID_USED: Final = because(
    "request_id_used", "", "The port has used this request id for another command. Use a new id."
)
TOO_MUCH_REPEATED: Final = because(
    "too_many",
    "",
    f"One message may ask for {REMEMBERED_BYTES:,} bytes of outcomes again. Send this one alone.",
)
# The steps that an ordinary order, cancel or quote counts as.
USUAL_STEPS: Final = 8


class Message:
    """A port's message of commands, and how far it has been carried out."""

    def __init__(self, sent: api.Commands) -> None:
        self.commands = sent.commands
        self.count = len(self.commands)
        self.encoded = sent.SerializeToString()
        # The next command's number, and its place in `encoded`.
        self.next = 0
        self.at = 0
        # Each is a serialized Outcomes.
        self.outcomes: list[bytes] = []
        self.repeats: list[bytes] = []
        self.repeated_bytes = 0
        # The commands that were refused for their request ids, of which the journal hears nothing.
        self.unjournaled: list[tuple[api.Command, Rejection]] = []
        # Is given the kind of each new command, and may return a refusal that no rule calls for.
        self.forced_refusal: Callable[[str], Rejection | None] | None = None

    def is_done(self) -> bool:
        return self.next == self.count

    def reply(self) -> bytes:
        """Returns a serialized Outcomes, in the order of the commands but with repeats last."""
        return b"".join(self.outcomes + self.repeats)


def execute(state: State, port: Port, message: Message, stop: Callable[[], bool] | None) -> None:
    """Carries out a message's commands, until none is left or `stop` says so after one."""
    while not message.is_done() and not _execute_part(state, port, message, stop):
        pass


def _execute_part(
    state: State, port: Port, message: Message, stop: Callable[[], bool] | None
) -> bool:
    """Carries out and records commands until a request id comes twice. True if told to stop."""
    fresh = api.Outcomes()
    outcomes = fresh.outcomes
    stored: list[bytes] = []
    request_ids: list[str] = []
    seen: set[str] = set()
    # By the number of its outcome: a request id that is too long to store.
    cut_ids: dict[int, str] = {}
    # The gateway tells a session what each of its commands led to.
    event_counts = [len(state.unrecorded.order_events)] if port.is_session else []
    pauses = pace.pauses()
    stopped = False
    while not message.is_done() and not stopped:
        command = message.commands[message.next]
        kind = command.WhichOneof("command") or ""
        request: Any = getattr(command, kind) if kind else api.Unlock()
        request_id: str = request.request_id
        can_repeat = 0 < len(request_id) <= MAX_ID_LENGTH
        if can_repeat and request_id in seen:
            break
        encoded = message.encoded[message.at : item_end(message.encoded, message.at)]
        message.next += 1
        message.at += len(encoded)
        earlier = port.recent_outcomes.find(request_id) if can_repeat else None
        if earlier is not None:
            _answer_repeat(message, command, request_id, earlier)
        else:
            if len(encoded) > USUAL_BYTES:
                command = shortened(command)
                encoded = api.Commands(commands=[command]).SerializeToString()
                request = getattr(command, kind) if kind else request
                if request.request_id != request_id:
                    cut_ids[len(request_ids)] = request_id
                    request_id = request.request_id
            seen.add(request_id)
            request_ids.append(request_id)
            stored.append(encoded)
            forced = None if message.forced_refusal is None else message.forced_refusal(kind)
            if forced is None:
                _carry_out(state, port, kind, command, request, request_id, outcomes.add())
            else:
                outcomes.add(request_id=request_id, rejection=forced)
            if port.is_session:
                event_counts.append(len(state.unrecorded.order_events))
        # Most commands take microseconds, so `stop` is asked only after a pause.
        usual = earlier is None and (kind == "new_order" or kind == "cancel")
        pace.step(USUAL_STEPS if usual else pace.STEPS_BETWEEN_PAUSES)
        if stop is not None and pace.pauses() != pauses:
            pauses, stopped = pace.pauses(), stop()
    if request_ids:
        executed = b"".join(stored)
        reply = Reply(fresh.SerializeToString(), fingerprints(executed))
        port.recent_outcomes.remember(reply, request_ids)
        records.add_commands(state, port, executed, reply.outcomes, event_counts)
        for number, whole_id in cut_ids.items():
            outcomes[number].request_id = whole_id
        message.outcomes.append(fresh.SerializeToString() if cut_ids else reply.outcomes)
    return stopped


def _carry_out(
    state: State,
    port: Port,
    kind: str,
    command: api.Command,
    request: Any,
    request_id: str,
    outcome: api.Outcome,
) -> None:
    """Carries out or refuses one new command, and writes its outcome."""
    outcome.request_id = request_id
    try:
        _check_sender(port, kind, request_id)
        if port.kind:
            port_kinds.check_command(port, kind, command)
        if port.is_session and command.HasField("refusal"):
            _turn_away(state, port, kind, command, outcome)
        elif kind == "new_order":
            _place(state, port, request, outcome)
        elif kind == "cancel":
            _cancel(state, port, request, outcome)
        else:
            _execute_other(state, port, kind, command, outcome)
    except Refused as refused:
        outcome.rejection.CopyFrom(refused.rejection)
    state.unrecorded.note_tops()


def _check_sender(port: Port, kind: str, request_id: str) -> None:
    """Refuses a request id that is too long, a revoked port, and a command of another role."""
    if len(request_id) > MAX_ID_LENGTH:
        raise invalid(f"A request id has at most {MAX_ID_LENGTH} characters.")
    if port.revoked and kind != "session_end":
        raise refuse("unauthenticated", "", "The token has been revoked.")
    if kind != "new_order" and kind != "cancel" and kind in DESK_COMMANDS:
        if port.role != TRADE_DESK:
            raise refuse("forbidden", "", "Only the Trade Desk may send this command.")
    elif port.role != TRADER:
        raise refuse("forbidden", "", "Only a firm's trader port may send this command.")


def _turn_away(
    state: State, port: Port, kind: str, command: api.Command, outcome: api.Outcome
) -> None:
    """Refuses a command as the gateway asks. It counts, and may cancel, like any other refusal."""
    outcome.rejection.CopyFrom(command.refusal)
    order_rate.count_messages(state, port, 1)
    if kind == "replace":
        order = state.orders.client_ids_on(port).get(command.replace.client_order_id)
        if order is not None and order.leaves:
            # A copy, since the order keeps it.
            rejection = deepcopy(command.refusal)
            modification_and_cancellation.act_on_refusal(
                state, port, order, command.replace, rejection
            )
            write_outcome(outcome, order, _fill_count(order))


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
        lockouts.unlock(state, port, command.unlock)
    elif kind == "session_end":
        disconnection.end_session(state, port)
        follow_through(state)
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
    order = modification_and_cancellation.find_order_on(
        state, port, request.order_id, request.client_order_id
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
        pace.step(USUAL_STEPS)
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


def is_same(command: api.Command, fingerprint: bytes) -> bool:
    """Whether a command is the one that had this fingerprint, as it was sent or as it is stored."""
    return is_repeat(command, fingerprint) or is_repeat(shortened(command), fingerprint)


def _answer_repeat(message: Message, command: api.Command, request_id: str, earlier: Reply) -> None:
    """Gives a repeated request the outcome that it first got, or refuses another with its id."""
    answer, fingerprint = earlier.answer(request_id)
    is_too_much = message.repeated_bytes > REMEMBERED_BYTES
    if is_too_much or not is_same(command, fingerprint):
        rejection = TOO_MUCH_REPEATED if is_too_much else ID_USED
        message.unjournaled.append((shortened(command), rejection))
        refusal = api.Outcome(request_id=request_id, rejection=rejection)
        answer = api.Outcomes(outcomes=[refusal]).SerializeToString()
    message.repeats.append(answer)
    message.repeated_bytes += len(answer)
