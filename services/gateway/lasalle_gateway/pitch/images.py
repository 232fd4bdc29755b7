"""What is sent with no sequence number: a spin's image of a unit, and the feeds' repeats."""

from collections.abc import Iterator
from dataclasses import dataclass

from lasalle_gateway.pitch.board import CLOSED, Board
from lasalle_gateway.pitch.channel import midnight_before, time_message, time_offset, time_reference
from lasalle_gateway.pitch.feeds import Feeds
from lasalle_gateway.pitch.unit import Resting, add_order
from lasalle_rulebook.times import SECOND
from lasalle_runtime.turns import with_pauses


@dataclass(frozen=True)
class Image:
    """A feed as of one sequence number. Its orders are encoded only if it is asked for."""

    sequence: int
    # The orders for PITCH, and the snapshots for TOP.
    count: int
    head: list[bytes]
    orders: list[tuple[int, Resting]]
    offset: int

    def messages(self) -> Iterator[bytes]:
        yield from self.head
        for order_id, order in self.orders:
            yield add_order(self.offset, order_id, order)


def image(feeds: Feeds, feed: str, number: int) -> Image:
    """Returns a unit as it stands. All of it is under the time of the feed's last Time message."""
    unit = feeds.units[number]
    channel = unit.channels[feed]
    sequence = channel.history().next_sequence - 1
    if not unit.started:
        return Image(sequence, 0, [], [], 0)
    time = unit.time if unit.time // SECOND == channel.second else channel.second * SECOND
    offset, boards = time_offset(time), _defined(feeds, number)
    head = [
        time_reference(time, feeds.trade_date()),
        time_message(time // SECOND, midnight_before(time)),
        *(board.definition(unit.started) for board in with_pauses(boards)),
    ]
    if feed == "pitch":
        head += [one.status_message(offset) for one in with_pauses(boards) if one.status != CLOSED]
    head += [board.limits_message(offset) for board in boards if board.sent_limits]
    head += filter(None, [board.settlement_message for board in boards])
    head += filter(None, [board.summary_message for board in boards])
    if feed == "pitch":
        orders = [one for one in with_pauses(unit.orders.items()) if one[1][0].is_shown]
        return Image(sequence, len(orders), head, orders, offset)
    shown = [board for board in boards if board.had_order or board.status != CLOSED]
    return Image(sequence, len(shown), head + [one.snapshot() for one in with_pauses(shown)], [], 0)


def definitions(feeds: Feeds, number: int, part: int, parts: int) -> list[bytes]:
    """Returns one of several parts of a unit's definitions, with the time at which it started."""
    boards = _defined(feeds, number)
    chosen = boards[len(boards) * part // parts : len(boards) * (part + 1) // parts]
    return [board.definition(feeds.units[number].started) for board in with_pauses(chosen)]


def top_refresh(feeds: Feeds, number: int) -> list[bytes]:
    """Returns TOP's snapshots and price limits. A spread has one only if it has had an order."""
    boards = _defined(feeds, number)
    shown = [one for one in boards if one.had_order or (one.status != CLOSED and not one.legs)]
    limits = [board.limits_message(0) for board in boards if board.sent_limits]
    return [board.snapshot() for board in with_pauses(shown)] + limits


def _defined(feeds: Feeds, number: int) -> list[Board]:
    boards = feeds.boards_of(number) if feeds.units[number].started else []
    return [board for board in boards if board.is_defined]
