"""What Rules 414 and 415 share: one side reports an ECRP or Block Trade, and the other accepts."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import pending_requests, trades
from lasalle_matching.engine.model.constants import BLOCK, BUY, DERIVED_BLOCK, ECRP, HALTED
from lasalle_matching.engine.model.firms import Port, Terms
from lasalle_matching.engine.model.market import Market, takes_orders
from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.rules import block_trades, capacity, ecrp, trade_at_settlement
from lasalle_matching.engine.rules.contracts_traded import check_one_product, find_outright
from lasalle_matching.engine.rules.minimum_and_maximum_prices import check_price
from lasalle_matching.engine.rules.order_entry import checked_terms, is_buy
from lasalle_matching.engine.rules.position_limits import check_position_limit
from lasalle_matching.engine.rules.refusals import Refused, invalid, refuse
from lasalle_matching.engine.rules.risk_controls.lockouts import check_lockouts
from lasalle_matching.engine.rules.risk_controls.net_limits import check_net_limits
from lasalle_matching.engine.rules.submission_time_frames import check_takes_orders
from lasalle_matching.engine.rules.trading_halts import was_halted_or_queuing
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import Pending
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.times import MINUTE, iso_time

MAX_LEGS: Final = 24
MAX_QUANTITY: Final = 100_000_000
MAX_REPORT_BYTES: Final = 4000


def report(state: State, port: Port, request: api.OffBookReport) -> int:
    """Checks a report and holds it. Returns the reference for the other side to accept."""
    if not 0 < len(request.legs) <= MAX_LEGS or request.ByteSize() > MAX_REPORT_BYTES:
        raise invalid(f"A report has 1 to {MAX_LEGS} legs and at most {MAX_REPORT_BYTES} bytes.")
    if not request.contra_firm or request.contra_firm not in state.participants.firms:
        raise refuse("unknown_firm", "", f"There is no firm {quoted(request.contra_firm)}.")
    legs = [find_outright(state.listings, leg.symbol) for leg in request.legs]
    check_one_product(legs)
    market = legs[0].market
    _check_reporting_hours(state, legs)
    due = _deadline(state, market, request)
    for index, leg in enumerate(request.legs):
        if not 0 < abs(leg.quantity) <= MAX_QUANTITY:
            raise refuse("quantity", _rule(request), f"A leg has 1 to {MAX_QUANTITY} contracts.")
        check_price(legs[index], leg.price, market.rules.block_tick or legs[index].tick)
    if _condition(request) == ECRP:
        ecrp.check_report(market, request)
    else:
        block_trades.check_report(state, market, request)
    if market.tas:
        trade_at_settlement.check_legs([leg.quantity for leg in request.legs])
    _check_party(state, _terms(port, request.attribution), legs, request, is_buy(request.side))
    capacity.check_pending_requests(port)
    return pending_requests.begin(state, port, Pending(due=due, report=request))


def accept(state: State, port: Port, acceptance: api.OffBookAcceptance) -> list[int]:
    """Makes a report's trades if both sides can still make them, and returns their ids."""
    waiting = state.pending_requests.get(acceptance.reference)
    if waiting is None or not port.firm.name or waiting.report.contra_firm != port.firm.name:
        raise refuse(
            "unknown_reference",
            "Rule 415",
            f"No report {acceptance.reference} waits for {port.firm.name}. One that is not "
            "accepted by its deadline lapses.",
        )
    request = waiting.report
    legs = [find_outright(state.listings, leg.symbol) for leg in request.legs]
    _check_reporting_hours(state, legs)
    reporter = _terms(state.participants.ports[waiting.port], request.attribution)
    acceptor = _terms(port, acceptance.attribution)
    _check_two_parties(reporter, acceptor, request)
    buyer = reporter if request.side == BUY else acceptor
    seller = acceptor if request.side == BUY else reporter
    _check_party(state, acceptor, legs, request, request.side != BUY)
    _check_reporter_again(state, reporter, legs, request)
    pending_requests.end(state, waiting)
    trade_ids: list[int] = []
    for index, leg in enumerate(request.legs):
        buys = buyer if leg.quantity > 0 else seller
        sells = seller if leg.quantity > 0 else buyer
        trade = Trade(
            legs[index], abs(leg.quantity), leg.price, _condition(request), buys, 0, sells, 0
        )
        trade_ids.append(trades.execute(state, trade, trade_ids[0] if trade_ids else 0).trade_id)
    return trade_ids


def _condition(request: api.OffBookReport) -> api.TradeCondition.ValueType:
    """Returns the kind of trade reported: an ECRP, a derived Block Trade or a plain one."""
    if request.HasField("related_position"):
        return ECRP
    return DERIVED_BLOCK if request.HasField("derivation") else BLOCK


def _rule(request: api.OffBookReport) -> str:
    """Returns the rule that a refusal of this report cites."""
    return ecrp.RULE if _condition(request) == ECRP else block_trades.RULE


def _terms(port: Port, attribution: api.Attribution) -> Terms:
    """Returns the terms of one side of a report."""
    return checked_terms(port, api.OrderOptions(attribution=attribution))


def _check_reporting_hours(state: State, legs: list[Instrument]) -> None:
    """Refuses reporting while a leg takes no orders, unless only a halt is the cause."""
    for leg in legs:
        if leg.phase != HALTED:
            check_takes_orders(state, leg, leg.phase)


def _deadline(state: State, market: Market, request: api.OffBookReport) -> int:
    """Returns the first moment at which the report is late. Refuses a bad time of agreement."""
    agreed = request.agreed_at or state.time
    if agreed > state.time:
        raise invalid(f"The time of agreement is after now, {iso_time(state.time)}.")
    if was_halted_or_queuing(state, market, agreed):
        message = f"Nothing may be agreed while {market.root} is halted or queuing to reopen."
        raise refuse("halted", _rule(request), message)
    if not takes_orders(market.period_at(agreed).phase):
        message = f"It must be agreed in today's trading hours or queuing periods of {market.root}."
        raise refuse("late_report", _rule(request), message)
    condition = _condition(request)
    minutes = ecrp.REPORTING_MINUTES if condition == ECRP else block_trades.REPORTING_MINUTES
    due = min(agreed + minutes * MINUTE + 1, market.segment_at(agreed).end)
    if condition == DERIVED_BLOCK:
        due = market.closes()
    if due <= state.time:
        message = f"It must be reported within {minutes} minutes, and before the session ends."
        raise refuse("late_report", _rule(request), message)
    return due


def _check_two_parties(reporter: Terms, acceptor: Terms, request: api.OffBookReport) -> None:
    """Refuses a trade between an account and itself. One firm may act for two accounts."""
    if reporter.efid.firm is acceptor.efid.firm and reporter.account == acceptor.account:
        message = "An account cannot trade with itself. Accept it for the other party's account."
        raise refuse("invalid_request", _rule(request), message)


def _check_party(
    state: State, terms: Terms, legs: list[Instrument], request: api.OffBookReport, buy: bool
) -> None:
    """Refuses a side that a kill switch, a net limit or a position limit bars from the trade."""
    market = legs[0].market
    bought = [leg.quantity if buy else -leg.quantity for leg in request.legs]
    long = sum([quantity for quantity in bought if quantity > 0])
    short = long - sum(bought)
    check_lockouts(terms, legs[0], True)
    check_net_limits(state.participants.controls(terms.efid, market), market, long, short)
    if market.root in state.participants.limited_products:
        check_position_limit(state, terms, market, long - short)


def _check_reporter_again(
    state: State, reporter: Terms, legs: list[Instrument], request: api.OffBookReport
) -> None:
    """Refuses an acceptance if the side that reported can no longer make the trade."""
    try:
        _check_party(state, reporter, legs, request, request.side == BUY)
    except Refused as refused:
        # Its figures are not for the acceptor to see.
        message = "The side that reported it can no longer make this trade."
        raise refuse(refused.rejection.reason, refused.rejection.rule, message) from None
