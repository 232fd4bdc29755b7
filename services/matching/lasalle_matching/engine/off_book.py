"""Block Trades (Rule 415) and ECRPs (Rule 414): one side reports, and the other accepts."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine import admission, pending, risk_controls, trades
from lasalle_matching.engine.codes import (
    BLOCK,
    BUY,
    DERIVED_BLOCK,
    ECRP,
    HALTED,
    takes_orders,
)
from lasalle_matching.engine.firms import Port
from lasalle_matching.engine.listings import check_one_product
from lasalle_matching.engine.market import Instrument, Market
from lasalle_matching.engine.order import Terms, Trade
from lasalle_matching.engine.orders import is_buy
from lasalle_matching.engine.refusal import Refused, invalid, refuse
from lasalle_matching.engine.state import State
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import Pending
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.times import MINUTE, iso_time

MAX_LEGS: Final = 24
MAX_QUANTITY: Final = 100_000_000
MAX_REPORT_BYTES: Final = 4000
BLOCK_MINUTES: Final = 10
ECRP_MINUTES: Final = 30
HEDGE_METHODS: Final = ("vwap", "twap", "pov", "limit", "other")


def report(state: State, port: Port, request: api.OffBookReport) -> int:
    """Returns the reference for the other side to accept."""
    if not 0 < len(request.legs) <= MAX_LEGS or request.ByteSize() > MAX_REPORT_BYTES:
        raise invalid(f"A report has 1 to {MAX_LEGS} legs and at most {MAX_REPORT_BYTES} bytes.")
    if not request.contra_firm or request.contra_firm not in state.register.firms:
        raise refuse("unknown_firm", "", f"There is no firm {quoted(request.contra_firm)}.")
    legs = [state.listings.outright(leg.symbol) for leg in request.legs]
    check_one_product(legs, "Rule 406A(a)(v)")
    market = legs[0].market
    _check_reporting_hours(state, legs)
    due = _deadline(state, legs[0], request)
    for index, leg in enumerate(request.legs):
        if not 0 < abs(leg.quantity) <= MAX_QUANTITY:
            raise refuse("quantity", _rule(request), f"A leg has 1 to {MAX_QUANTITY} contracts.")
        admission.check_price(legs[index], leg.price, market.rules.block_tick or legs[index].tick)
    if _condition(request) == ECRP:
        _check_ecrp(market, request)
    else:
        _check_block_size(market, [leg.quantity for leg in request.legs])
    if _condition(request) == DERIVED_BLOCK:
        _check_derivation(state, market, request)
    _check_party(state, _terms(port, request.attribution), legs, request, is_buy(request.side))
    return pending.begin(state, port, Pending(due=due, report=request))


def accept(state: State, port: Port, acceptance: api.OffBookAcceptance) -> list[int]:
    """Makes the trades, and returns their ids."""
    waiting = state.pending.get(acceptance.reference)
    if waiting is None or not port.firm.name or waiting.report.contra_firm != port.firm.name:
        raise refuse(
            "unknown_reference",
            "Rule 415",
            f"No report {acceptance.reference} waits for {port.firm.name}. One that is not "
            "accepted by its deadline lapses.",
        )
    request = waiting.report
    legs = [state.listings.outright(leg.symbol) for leg in request.legs]
    _check_reporting_hours(state, legs)
    reporter = _terms(state.register.ports[waiting.port], request.attribution)
    acceptor = _terms(port, acceptance.attribution)
    buyer = reporter if request.side == BUY else acceptor
    seller = acceptor if request.side == BUY else reporter
    _check_party(state, acceptor, legs, request, request.side != BUY)
    _check_other_party(state, reporter, legs, request)
    pending.end(state, waiting)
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
    if request.HasField("related_position"):
        return ECRP
    return DERIVED_BLOCK if request.HasField("derivation") else BLOCK


def _rule(request: api.OffBookReport) -> str:
    return "Rule 414" if _condition(request) == ECRP else "Rule 415"


def _terms(port: Port, attribution: api.Attribution) -> Terms:
    return admission.read_terms(port, api.OrderOptions(attribution=attribution))


def _check_reporting_hours(state: State, legs: list[Instrument]) -> None:
    for leg in legs:
        if not takes_orders(leg.phase) and leg.phase != HALTED:
            raise admission.closed(state, leg, leg.phase)


def _deadline(state: State, outright: Instrument, request: api.OffBookReport) -> int:
    """The first moment at which the report is late."""
    market = outright.market
    agreed = request.agreed_at or state.time
    if agreed > state.time:
        raise invalid(f"The time of agreement is after now, {iso_time(state.time)}.")
    halt = state.halt(market.root)
    if halt.since <= agreed < max(halt.halted_until, halt.queuing_until):
        message = f"Nothing may be agreed while {market.root} is halted or queuing to reopen."
        raise refuse("halted", _rule(request), message)
    if not takes_orders(market.period_at(agreed).phase):
        message = f"It must be agreed in today's trading hours or queuing periods of {market.root}."
        raise refuse("late_report", _rule(request), message)
    minutes = ECRP_MINUTES if _condition(request) == ECRP else BLOCK_MINUTES
    due = min(agreed + minutes * MINUTE + 1, market.segment_at(agreed).end)
    if _condition(request) == DERIVED_BLOCK:
        due = market.closes()
    if due <= state.time:
        message = f"It must be reported within {minutes} minutes, and before the session ends."
        raise refuse("late_report", _rule(request), message)
    return due


def _check_ecrp(market: Market, request: api.OffBookReport) -> None:
    if not market.rules.ecrp:
        raise refuse("order_type", market.rule(), f"{market.root} takes no ECRPs.")
    related = request.related_position
    if not (related.identity and related.quantity and related.price):
        message = "An ECRP names the related position's identity, quantity and price."
        raise refuse("invalid_request", "Rule 414(k)", message)
    if request.HasField("derivation"):
        raise invalid("A report is an ECRP or a derived Block Trade, not both.")


def _check_block_size(market: Market, quantities: list[int]) -> None:
    rules = market.rules
    sizes = sorted([abs(quantity) for quantity in quantities])
    strip = len(sizes) > 1 and (min(quantities) > 0 or max(quantities) < 0)
    if not rules.block_minimum or (strip and not rules.block_strips):
        kind = "strips as Block Trades" if rules.block_minimum else "Block Trades"
        raise refuse("order_type", market.rule(), f"{market.root} takes no {kind}.")
    needs = f"{rules.block_minimum} contracts"
    enough = sizes[-1] >= rules.block_minimum
    if strip:
        needs = f"{rules.block_leg_minimum} in each leg of a strip"
        if rules.block_strip_minimum:
            needs += f", and {rules.block_strip_minimum} in all"
        enough = sizes[0] >= rules.block_leg_minimum and sum(sizes) >= rules.block_strip_minimum
    elif len(sizes) > 1:
        needs += f" in one leg of a spread, and {rules.block_leg_minimum} in each other"
        enough = enough and sizes[0] >= rules.block_leg_minimum
    if not enough:
        message = f"A Block Trade in {market.root} needs at least {needs}."
        raise refuse("block_size", market.rule(), message)


def _check_derivation(state: State, market: Market, request: api.OffBookReport) -> None:
    allowed = market.rules.derived_blocks
    if allowed == "never" or (allowed == "single" and len(request.legs) > 1):
        which = "no derived Block Trades" + (" of several legs" if allowed == "single" else "")
        raise refuse("order_type", "Rule 415(s)", f"{market.root} takes {which}.")
    hedge = request.derivation
    if not (
        hedge.hedge_product
        and hedge.price_formula
        and hedge.hedge_method in HEDGE_METHODS
        and 0 < hedge.hedge_start <= hedge.hedge_end <= state.time
        and (request.agreed_at or state.time) <= hedge.hedge_start
    ):
        raise refuse(
            "invalid_request",
            "Rule 415(s)",
            "A derived Block Trade gives its hedge product, price formula and method "
            f"({', '.join(HEDGE_METHODS)}), and the times of a hedge made after the agreement.",
        )


def _check_party(
    state: State, terms: Terms, legs: list[Instrument], request: api.OffBookReport, buy: bool
) -> None:
    market = legs[0].market
    bought = [leg.quantity if buy else -leg.quantity for leg in request.legs]
    long = sum([quantity for quantity in bought if quantity > 0])
    short = long - sum(bought)
    risk_controls.check_lockouts(terms, legs[0], True)
    risk_controls.check_net_limits(state.register.controls(terms.efid, market), market, long, short)
    if market.position_limit:
        risk_controls.check_position_limit(state, terms, market, long - short)


def _check_other_party(
    state: State, reporter: Terms, legs: list[Instrument], request: api.OffBookReport
) -> None:
    try:
        _check_party(state, reporter, legs, request, request.side == BUY)
    except Refused as refused:
        # Its figures are not for the acceptor to see.
        message = "The side that reported it can no longer make this trade."
        raise refuse(refused.rejection.reason, refused.rejection.rule, message) from None
