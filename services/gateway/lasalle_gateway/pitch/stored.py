"""Writes the feeds into a snapshot, and reads them back."""

from lasalle_gateway.pitch.board import Board
from lasalle_gateway.pitch.feeds import Feeds
from lasalle_gateway.pitch.unit import BID, OFFER
from lasalle_proto.v1.gateway_journal_pb2 import GatewayState, StoredBoard
from lasalle_runtime.turns import with_pauses

_NUMBERS_PER_TRADE = 4


def store(feeds: Feeds, state: GatewayState) -> None:
    for day, contracts in sorted(feeds.open_interests.items()):
        state.open_interests.add(business_day=day, contracts=contracts)
    for number, unit in feeds.units.items():
        stored = state.units.add(time=unit.time, started=unit.started)
        for one in unit.channels.values():
            channel = stored.channels.add(
                first=one.first, second=one.second, midnight=one.midnight, ended=one.has_ended
            )
            channel.messages.extend(with_pauses(one.messages))
        places = {board: place for place, board in enumerate(feeds.boards_of(number))}
        stored.boards.extend(map(_stored_board, with_pauses(places)))
        orders = unit.orders.values()
        stored.order_ids.extend(with_pauses(unit.orders))
        stored.order_boards.extend(places[order[0]] for order in with_pauses(orders))
        stored.order_prices.extend(order[2] for order in with_pauses(orders))
        stored.order_quantities.extend(
            quantity if side is BID else -quantity for _, side, _, quantity in with_pauses(orders)
        )


def restore(feeds: Feeds, state: GatewayState) -> None:
    """Fills new feeds, whose listings have been restored."""
    feeds.add_boards()
    feeds.open_interests = {one.business_day: dict(one.contracts) for one in state.open_interests}
    for unit, stored in zip(feeds.units.values(), state.units, strict=True):
        unit.time, unit.started = stored.time, stored.started
        for channel, one in zip(unit.channels.values(), stored.channels, strict=True):
            channel.first, channel.messages = one.first, list(with_pauses(one.messages))
            channel.second, channel.midnight = one.second, one.midnight
            channel.has_ended = one.ended
            channel.take_runs()
        boards = [_restored(feeds.boards[one.symbol], one) for one in with_pauses(stored.boards)]
        columns = (stored.order_boards, stored.order_prices, stored.order_quantities)
        for order_id, place, price, size in with_pauses(
            zip(stored.order_ids, *columns, strict=True)
        ):
            unit.orders[order_id] = (boards[place], BID if size > 0 else OFFER, price, abs(size))


def _stored_board(board: Board) -> StoredBoard:
    return StoredBoard(
        symbol=board.instrument.symbol,
        phase=board.phase,
        held_back=board.is_held_back,
        within_width=board.is_within_width,
        defined=board.is_defined,
        shown=board.is_shown,
        status=board.status,
        top=board.top,
        sent_top=board.sent_top,
        limits=board.limits,
        sent_limits=board.sent_limits,
        last_event=board.last_event,
        settlements=board.settlements,
        settlement_message=board.settlement_message,
        summary_message=board.summary_message,
        had_order=board.had_order,
        highest_bid=board.highest_bid,
        lowest_offer=board.lowest_offer,
        trades=[n for key, trade in with_pauses(board.trades.items()) for n in (key, *trade)],
        open_interest=board.open_interest,
    )


def _restored(board: Board, stored: StoredBoard) -> Board:
    board.phase, board.is_held_back = stored.phase, stored.held_back
    board.is_within_width, board.is_defined = stored.within_width, stored.defined
    board.is_shown, board.status, board.last_event = stored.shown, stored.status, stored.last_event
    board.top, board.sent_top = tuple(stored.top), tuple(stored.sent_top)
    board.limits, board.sent_limits = tuple(stored.limits), tuple(stored.sent_limits)
    board.settlements, board.had_order = dict(stored.settlements), stored.had_order
    board.settlement_message = stored.settlement_message
    board.summary_message = stored.summary_message
    board.highest_bid, board.lowest_offer = stored.highest_bid, stored.lowest_offer
    numbers = [iter(stored.trades)] * _NUMBERS_PER_TRADE
    for trade_id, price, quantity, condition in with_pauses(zip(*numbers, strict=True)):
        board.trades[trade_id] = (price, quantity, condition)
        board.volume += quantity
    board.open_interest = stored.open_interest if stored.HasField("open_interest") else None
    return board
