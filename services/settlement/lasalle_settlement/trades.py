"""A Business Day's trades as they clear, read back from a shard's journal."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from copy import deepcopy
from functools import partial

from lasalle_proto.v1.journal_pb2 import ClosedDay, MatchingDigest
from lasalle_proto.v1.matching_pb2 import (
    TRADE_ACTION_ADJUSTED,
    TRADE_ACTION_BUSTED,
    TRADE_ACTION_RESTATED,
    TRADE_CONDITION_SPREAD,
    Trade,
)
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_runtime.storage.interfaces import Log
from lasalle_runtime.turns import each_in_turns, in_turns, with_pauses
from lasalle_settlement.day import tas_underlyings


async def cleared_trades(log: Log, day: ClosedDay, firm: str | None) -> AsyncGenerator[Trade, None]:
    """One firm's trades with only its own side, or everyone's. Two passes keep memory level."""
    corrections: dict[int, Trade] = {}
    underlyings: dict[str, str] = {}

    def note(record: MatchingDigest) -> None:
        underlyings.update(tas_underlyings(record.began))
        for trade in with_pauses(record.trades):
            if trade.action in (TRADE_ACTION_BUSTED, TRADE_ACTION_ADJUSTED):
                corrections[trade.trade_id] = deepcopy(trade)

    def cleared(record: MatchingDigest) -> list[Trade]:
        trades = []
        for original in with_pauses(record.trades):
            if original.action or original.condition == TRADE_CONDITION_SPREAD:
                continue
            trade = corrections.get(original.trade_id, original)
            if trade.action == TRADE_ACTION_BUSTED or not _keep_own_side(trade, firm):
                continue
            if mark := marks.get(underlyings.get(trade.symbol, "")):
                trade.action = TRADE_ACTION_RESTATED
                trade.clearing_price = mark.price + trade.price
            trades.append(trade)
        return trades

    marks = {one.symbol: one.settlement for one in day.contracts if one.HasField("settlement")}
    async with aclosing(_records(log, day)) as records:
        async for record in records:
            await in_turns(partial(note, record))
    async with aclosing(_records(log, day)) as records:
        async for record in records:
            for trade in await in_turns(partial(cleared, record)):
                yield trade


def _keep_own_side(trade: Trade, firm: str | None) -> bool:
    """Hides the other firm. False if the trade is not this firm's."""
    if firm is None:
        return True
    if trade.buyer.port.partition("/")[0] != firm:
        trade.ClearField("buyer")
    if trade.seller.port.partition("/")[0] != firm:
        trade.ClearField("seller")
    return trade.HasField("buyer") or trade.HasField("seller")


async def _records(log: Log, day: ClosedDay) -> AsyncGenerator[MatchingDigest, None]:
    """The day's records. Its first and last entries may hold those of other days too."""
    date = ""
    journal = SHARD_JOURNALS[day.shard]
    async with aclosing(read_entries(log, journal, day.after_position, day.last_position)) as read:
        async for _, entry in read:
            async for record in each_in_turns(map(MatchingDigest.FromString, entry.records)):
                date = record.began.date or date
                if date == day.business_day:
                    yield record
