"""Rule 417A, Market-Wide Trading Halts, and the Trade Desk's under Rule 418, Emergencies.

Session decides when a halt starts and ends. This is what one means in a shard.
"""

from __future__ import annotations

from lasalle_matching.engine.model.constants import NEVER
from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.refusals import Refused, refuse
from lasalle_rulebook.times import short_time


def is_halted(state: State, market: Market) -> bool:
    return state.time < state.halt(market.root).halted_until


def is_queuing_to_reopen(state: State, market: Market) -> bool:
    return state.time < state.halt(market.root).queuing_until


def was_halted_or_queuing(state: State, market: Market, time: int) -> bool:
    """Whether that moment fell in the product's latest halt, or in the queuing that ended it."""
    halt = state.halt(market.root)
    return halt.since <= time < max(halt.halted_until, halt.queuing_until)


def refuse_as_halted(state: State, market: Market) -> Refused:
    """Returns the refusal of an order in a halted product, which says when the halt ends."""
    halt = state.halt(market.root)
    by_desk = halt.halted_until == NEVER
    until = "the Trade Desk resumes it" if by_desk else f"{short_time(halt.halted_until)} CT"
    if halt.halted_until == state.day.end:
        until = "the next Business Day"
    note = f" ({halt.note})" if halt.note else ""
    message = f"{market.root} is halted until {until}{note}. Only cancels are accepted."
    return refuse("halted", halt.rule, message)
