"""Both feeds of every unit: the day's course, statuses, price limits and settlement."""

from collections.abc import Iterable
from operator import attrgetter

from lasalle_gateway.listings import Instrument, Listings, date_number
from lasalle_gateway.pitch.board import CLOSED, NO_TOP, TRADING, Board
from lasalle_gateway.pitch.codec import MESSAGES
from lasalle_gateway.pitch.depth import Depth
from lasalle_gateway.pitch.unit import Unit
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import PHASE_SUSPENDED
from lasalle_proto.v1.journal_pb2 import InstrumentState, MatchingRecord, SettlementRecord
from lasalle_proto.v1.settlement_pb2 import SettlementPrice
from lasalle_rulebook.units import UNITS
from lasalle_runtime.turns import with_pauses

# A price may be corrected for this many Business Days.
_SETTLEMENT_DAYS = 3


def in_order(boards: Iterable[Board]) -> list[Board]:
    """Returns boards with the single contracts first, and otherwise by id."""
    return sorted(boards, key=lambda board: (bool(board.legs), board.id))


class Feeds:
    def __init__(self, listings: Listings) -> None:
        self.units = {number: Unit(number) for number in UNITS}
        self.boards: dict[str, Board] = {}
        # By Business Day and symbol, as of its close.
        self.open_interests: dict[str, dict[str, int]] = {}
        self._listings = listings

    def boards_of(self, unit: int) -> list[Board]:
        return in_order(board for board in self.boards.values() if board.unit == unit)

    def trade_date(self) -> int:
        return max(date_number(self._listings.day(shard).date) for shard in self._listings.days)

    def start(self, time: int) -> None:
        """Starts every unit from sequence number 1, and says all that a reader must know."""
        self._set_time(time)
        for unit in self.units.values():
            unit.started = unit.now
            for channel in unit.channels.values():
                channel.start()
                channel.refer_to(unit.now, self.trade_date())
            unit.send_on_both(MESSAGES["UnitClear"].encode(TimeOffset=unit.offset))
        boards = in_order(self.boards.values())
        for board in with_pauses(boards):
            board.forget_what_was_sent()
            if board.instrument.is_listed:
                self.units[board.unit].name(board)
        self._send_open_interest()
        self._open(boards)
        self._close(boards)
        self._flush()

    def stop(self, time: int) -> None:
        """Takes every order off the feeds, and ends their sessions."""
        self._set_time(time)
        for unit in self.units.values():
            unit.show({board for board in self.boards_of(unit.number) if board.is_shown}, False)
            unit.send_on_both(MESSAGES["EndOfSession"].encode(TimeOffset=unit.offset))
            unit.flush()
            unit.started = 0
            for channel in unit.channels.values():
                channel.has_ended = True

    def pass_midnight(self, time: int) -> None:
        self._set_time(time)
        for unit in self.units.values():
            if unit.started:
                unit.time = unit.now
                for channel in unit.channels.values():
                    channel.refer_to(unit.now, self.trade_date())

    def end_day(self, shard: int, time: int) -> None:
        """Closes what is still open in a shard, because its trading ends with the day itself."""
        self._set_time(time)
        closing = [
            board
            for board in self.boards.values()
            if board.instrument.shard == shard and board.status != CLOSED
        ]
        for board in closing:
            board.phase = PHASE_SUSPENDED
        self._close(in_order(closing))
        self._flush()

    def begin_day(self, shard: int) -> None:
        """Takes on a shard's new listings."""
        listed = self._listings.by_symbol
        self.boards = {symbol: board for symbol, board in self.boards.items() if symbol in listed}
        for board in self.boards.values():
            if board.instrument.shard == shard:
                board.begin_day()
                board.spreads = [one for one in board.spreads if one.instrument.symbol in listed]
        self.add_boards()
        oldest = min(self._listings.day(one).previous_date for one in self._listings.days)
        self.open_interests = {
            day: one for day, one in self.open_interests.items() if day >= oldest
        }

    def add_boards(self) -> None:
        """Makes a board for each instrument that has none. A spread is listed after its legs."""
        for instrument in with_pauses(self._listings.by_symbol.values()):
            if instrument.symbol not in self.boards:
                self._add_board(instrument)

    def take_record(self, record: MatchingRecord, events: list[api.OrderEvent]) -> None:
        self._set_time(record.time)
        changed: set[Board] = set()
        for symbol in record.defined_spreads:
            if instrument := self._listings.by_symbol.get(symbol):
                board = self.boards.get(symbol) or self._add_board(instrument)
                self.units[board.unit].name(board)
                changed.add(board)
        for state in record.states:
            self._take_state(state, changed)
        tops = self._take_widths(record, changed)
        boards = in_order(changed)
        self._open(boards)
        if events or record.trades:
            Depth(record, self.boards, self.units).publish(events)
        for board, top in tops:
            board.top = top
            self.units[board.unit].update_top(board)
        self._close(boards)
        for price in record.settlement.prices:
            self._settle(price)
        self._flush()

    def take_settlement(self, record: SettlementRecord) -> None:
        """Takes each contract's open interest from the days that have closed."""
        for day in record.closed_days:
            contracts = self.open_interests.setdefault(day.business_day, {})
            contracts.update((one.symbol, one.open_interest) for one in day.contracts)
        if record.closed_days:
            self._set_time(0)
            self._send_open_interest()
            self._flush()

    def _add_board(self, instrument: Instrument) -> Board:
        legs = [self.boards[leg.symbol] for leg, _ in instrument.legs]
        board = self.boards[instrument.symbol] = Board(instrument, legs)
        for leg in legs:
            leg.spreads.append(board)
        return board

    def _take_state(self, state: InstrumentState, changed: set[Board]) -> None:
        status = state.status
        if (board := self.boards.get(status.symbol)) is None:
            return
        changed.add(board)
        if board.legs:
            board.is_held_back = state.queuing_until > 0
            return
        if board.phase != status.phase:
            board.phase = status.phase
            changed.update(board.spreads)
        product = board.instrument.product
        has_upper, has_lower = status.HasField("upper_limit"), status.HasField("lower_limit")
        upper = status.upper_limit if has_upper else product.max_price
        lower = status.lower_limit if has_lower else product.min_price
        board.limits = (upper, lower) if has_upper or has_lower else ()

    def _take_widths(
        self, record: MatchingRecord, changed: set[Board]
    ) -> list[tuple[Board, tuple[int, ...]]]:
        """Notes which spreads the record's new markets open or close, and returns those markets."""
        tops: list[tuple[Board, tuple[int, ...]]] = []
        widths = iter(record.within_width)
        for one in record.tops:
            is_within_width = next(widths, False)
            if (board := self.boards.get(one.symbol)) is None:
                continue
            tops.append((board, (one.bid, one.bid_quantity, one.ask, one.ask_quantity)))
            if board.is_within_width != is_within_width:
                board.is_within_width = is_within_width
                changed.update(board.spreads)
            # Matching lets a spread go with its last order, and records only the order's end.
            if board.is_held_back and tops[-1][1] == NO_TOP:
                board.is_held_back = False
                changed.add(board)
        return tops

    def _open(self, boards: list[Board]) -> None:
        """Sends what comes before a record's orders: limits, carried orders, and an opening."""
        for unit in self.units.values():
            own = [board for board in boards if board.unit == unit.number] if unit.started else []
            for board in with_pauses(own):
                if board.limits and board.limits != board.sent_limits:
                    board.sent_limits = board.limits
                    unit.name(board)
                    unit.send_on_both(board.limits_message(unit.offset))
            unit.show({one for one in own if not one.is_shown and not one.is_suspended()}, True)
            for board in with_pauses(own):
                if (status := board.status_now()) is TRADING or board.status == CLOSED:
                    self._set_status(unit, board, status)

    def _close(self, boards: list[Board]) -> None:
        """Sends what comes after a record's orders: any other status, and the end of the day."""
        for unit in self.units.values():
            own = [board for board in boards if board.unit == unit.number] if unit.started else []
            closed = []
            for board in with_pauses(own):
                if self._set_status(unit, board, board.status_now()) and board.status is CLOSED:
                    closed.append(board)
            unit.show({board for board in own if board.is_shown and board.is_suspended()}, False)
            for board in with_pauses(closed):
                is_over = board.has_expired() or unit.now >= board.instrument.closes
                if is_over and (board.had_order or not board.legs):
                    day = self._listings.day(board.instrument.shard)
                    held = self._prior_open_interest(board) or 0
                    board.summary_message = board.summary(unit.offset, date_number(day.date), held)
                    unit.send_on_both(board.summary_message)

    def _set_status(self, unit: Unit, board: Board, status: bytes) -> bool:
        """Sends a status if it is new, and says whether it was."""
        if status == board.status:
            return False
        board.status = status
        unit.name(board)
        unit.send_on_both(board.status_message(unit.offset))
        return True

    def _settle(self, price: SettlementPrice) -> None:
        """Sends a new price as computed and then as approved, and a changed one as corrected."""
        board = self.boards.get(price.symbol)
        if board is None or (earlier := board.settlements.get(price.business_day)) == price.price:
            return
        known = sorted((board.settlements | {price.business_day: price.price}).items())
        board.settlements = dict(known[-_SETTLEMENT_DAYS:])
        unit = self.units[board.unit]
        unit.name(board)
        for issue in "IS" if earlier is None else "R":
            message = MESSAGES["Settlement"].encode(
                TimeOffset=unit.offset,
                Symbol=board.id,
                TradeDate=date_number(price.business_day),
                SettlementPrice=price.price,
                Issue=issue,
            )
            unit.send_on_both(message)
            if price.business_day == known[-1][0]:
                board.settlement_message = message

    def _send_open_interest(self) -> None:
        for board in sorted(self.boards.values(), key=attrgetter("id")):
            unit, held = self.units[board.unit], self._prior_open_interest(board)
            if held not in (None, board.open_interest) and board.instrument.is_listed:
                board.open_interest = held
                day = date_number(self._listings.day(board.instrument.shard).previous_date)
                unit.name(board)
                unit.send_on_both(
                    MESSAGES["OpenInterest"].encode(
                        TimeOffset=unit.offset, Symbol=board.id, TradeDate=day, OpenInterest=held
                    )
                )

    def _prior_open_interest(self, board: Board) -> int | None:
        day = self._listings.day(board.instrument.shard)
        return self.open_interests.get(day.previous_date, {}).get(board.instrument.symbol)

    def _set_time(self, time: int) -> None:
        for unit in self.units.values():
            unit.set_time(time)

    def _flush(self) -> None:
        for unit in self.units.values():
            if unit.depth or unit.top:
                unit.flush()
