"""The changes to an instrument outside its book: its phase, its price limits and its listing."""

from __future__ import annotations

from lasalle_matching.engine.changes.limit_use import count_positions
from lasalle_matching.engine.model.constants import EXPIRED, UNLIMITED
from lasalle_matching.engine.model.order_book import Instrument
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1.common_pb2 import Phase


def set_outright_phase(
    state: State, outright: Instrument, phase: Phase.ValueType, awaiting_prices: bool
) -> None:
    """Sets a listed contract's phase, and whether late settlement prices are the cause."""
    if outright.phase != phase or outright.awaiting_prices != awaiting_prices:
        enter_phase(state, outright, phase)
        outright.awaiting_prices = awaiting_prices
        _announce(state, outright)
        mark_moved(state, outright)


def set_phase(state: State, instrument: Instrument, phase: Phase.ValueType) -> None:
    """Sets the phase of a spread or a delisted contract, on which no other book depends."""
    if instrument.phase != phase:
        enter_phase(state, instrument, phase)
        _announce(state, instrument)


def enter_phase(state: State, instrument: Instrument, phase: Phase.ValueType) -> None:
    """Sets a phase without announcing it. Only an unexpired contract counts to position limits."""
    if instrument.is_spread or (phase == EXPIRED) == (instrument.phase == EXPIRED):
        instrument.phase = phase
    elif phase == EXPIRED:
        count_positions(state, instrument, -1)
        instrument.phase = phase
    else:
        instrument.phase = phase
        count_positions(state, instrument, 1)


def mark_opened(state: State, outright: Instrument) -> None:
    """Notes that a contract has had its opening on this Business Day."""
    if not outright.has_opened:
        outright.has_opened = True
        _announce(state, outright)


def keep_queuing(state: State, spread: Instrument, until: int) -> None:
    """Holds a spread in its queuing state until that time at most, or with 0 lets it go."""
    if spread.queuing_until != until:
        spread.queuing_until = until
        _announce(state, spread)
        if until:
            state.wake_at(until)


def set_price_limits(state: State, outright: Instrument, lower: int, upper: int) -> None:
    """Sets both price limits, and resets the time spent at a limit."""
    outright.lower_limit = lower
    outright.upper_limit = upper
    outright.at_limit_since = 0
    _announce(state, outright)


def override_price_limit(state: State, outright: Instrument, upper: bool, price: int) -> None:
    """Keeps the Trade Desk's own upper or lower limit for the rest of the Business Day."""
    if upper:
        outright.upper_override = price
    else:
        outright.lower_override = price
    _announce(state, outright)


def report_price_limit_change(state: State, outright: Instrument, lower: int, upper: int) -> None:
    """Puts a contract's limits after the Trade Desk's change into the next record."""
    state.unrecorded.record.price_limit_changes.add(
        symbol=outright.symbol,
        lower_limit=None if lower == -UNLIMITED else lower,
        upper_limit=None if upper == UNLIMITED else upper,
    )


def set_first_price(state: State, outright: Instrument, price: int | None) -> None:
    outright.first_price = price
    _announce(state, outright)


def correct_last_price(state: State, instrument: Instrument, price: int | None) -> None:
    """Sets the last price that a bust or an adjustment has left, or None if it left no trade."""
    instrument.last_price = price
    state.unrecorded.record.last_prices.add(
        symbol=instrument.symbol, price=price, after_trade_id=state.last_trade_id
    )


def set_at_limit(state: State, outright: Instrument, at_limit: bool) -> None:
    """Starts or stops the time for which the market has sat at a price limit."""
    if at_limit != (outright.at_limit_since != 0):
        outright.at_limit_since = state.time if at_limit else 0
        _announce(state, outright)


def define_spread(state: State, spread: Instrument) -> None:
    """Lists a spread that the Trade Desk has defined, for as long as its legs last."""
    state.listings.defined_spreads[spread.symbol] = None
    state.unrecorded.record.defined_spreads.append(spread.symbol)


def mark_moved(state: State, outright: Instrument) -> None:
    """Asks the rules to look again at an outright's spreads and its ladder of price limits."""
    if not outright.moved:
        outright.moved = True
        state.knock_on.outrights.append(outright)
        state.knock_on.due = True


def _announce(state: State, instrument: Instrument) -> None:
    """Puts the instrument's state outside its book into the next record."""
    state.unrecorded.announced[instrument.symbol] = instrument
