"""One matching unit's two feeds, and the orders that rest in it."""

from lasalle_gateway.pitch.board import NO_TOP, Board
from lasalle_gateway.pitch.channel import Channel, time_offset
from lasalle_gateway.pitch.codec import CENT, MESSAGES, is_short

BID, OFFER = b"B", b"S"
# An order's board, side, price and quantity. It is never changed, so a spin can keep it.
Resting = tuple[Board, bytes, int, int]

_ADD = ("TimeOffset", "OrderId", "SideIndicator", "Quantity", "Symbol", "Price")
_add_short = MESSAGES["AddOrderShort"].writer(*_ADD)
_add_long = MESSAGES["AddOrderLong"].writer(*_ADD)
delete_order = MESSAGES["DeleteOrder"].writer("TimeOffset", "OrderId")


def add_order(offset: int, order_id: int, order: Resting) -> bytes:
    board, side, price, quantity = order
    if is_short(price, quantity):
        return _add_short(offset, order_id, side, quantity, board.id, price // CENT)
    return _add_long(offset, order_id, side, quantity, board.id, price)


class Unit:
    """Messages gather in `depth` and `top` at one time, until `flush` sends them."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.channels = {"pitch": Channel(), "top": Channel()}
        # In priority: an order that loses its place is put at the end.
        self.orders: dict[int, Resting] = {}
        # When it last started, or 0 while it is down.
        self.started = 0
        # That of its latest message, which the next is never before.
        self.time = 0
        self.now = 0
        self.offset = 0
        self.depth: list[bytes] = []
        self.top: list[bytes] = []

    def set_time(self, time: int) -> None:
        self.now = max(self.time, time)
        self.offset = time_offset(self.now)

    def flush(self) -> None:
        for channel, messages in zip(self.channels.values(), (self.depth, self.top), strict=True):
            if messages and self.started:
                self.time = self.now
                channel.send(self.now, messages)
            messages.clear()

    def send_on_both(self, message: bytes) -> None:
        self.depth.append(message)
        self.top.append(message)

    def name(self, board: Board) -> None:
        """Readies an instrument for a message, which its definition must come before."""
        board.last_event = self.now
        if not board.is_defined and self.started:
            board.is_defined = True
            self.send_on_both(board.definition(self.now))

    def show(self, boards: set[Board], is_shown: bool) -> None:
        """Puts the orders of some instruments on the feeds in priority, or takes them off."""
        for board in boards:
            board.is_shown = is_shown
        if boards:
            for order_id, order in self.orders.items():
                if order[0] not in boards:
                    continue
                if is_shown:
                    self.name(order[0])
                    self.depth.append(self.add(order_id, order))
                else:
                    self.depth.append(delete_order(self.offset, order_id))
            for board in sorted(boards, key=lambda board: board.id):
                self.update_top(board)

    def add(self, order_id: int, order: Resting) -> bytes:
        """Counts an order that is shown toward the day's figures, and returns its AddOrder."""
        self.count(order)
        return add_order(self.offset, order_id, order)

    def count(self, order: Resting) -> None:
        board, side, price, _ = order
        board.had_order = True
        if side is BID:
            if price > board.highest_bid:
                board.highest_bid = price
        elif price < board.lowest_offer:
            board.lowest_offer = price

    def update_top(self, board: Board) -> None:
        """Sends TOP whichever sides of an instrument's market have changed."""
        old, new = board.sent_top, board.top if board.is_shown else NO_TOP
        if old == new:
            return
        self.name(board)
        board.sent_top = bid, bid_quantity, ask, ask_quantity = new
        if old[:2] != new[:2] and old[2:] != new[2:]:
            short = is_short(bid, bid_quantity) and is_short(ask, ask_quantity)
            scale = CENT if short else 1
            message = _TWO_SIDES[short](
                self.offset, board.id, bid // scale, bid_quantity, ask // scale, ask_quantity
            )
        else:
            side, (price, quantity) = (BID, new[:2]) if old[:2] != new[:2] else (OFFER, new[2:])
            short = is_short(price, quantity)
            price = price // CENT if short else price
            message = _ONE_SIDE[short](self.offset, board.id, side, price, quantity)
        self.top.append(message)


_FORMS = {True: "Short", False: "Long"}
_ONE_SIDE = {
    short: MESSAGES[f"SingleSideUpdate{form}"].writer(
        "TimeOffset", "Symbol", "Side", "Price", "Quantity"
    )
    for short, form in _FORMS.items()
}
_TWO_SIDES = {
    short: MESSAGES[f"TwoSideUpdate{form}"].writer(
        "TimeOffset", "Symbol", "BidPrice", "BidQuantity", "AskPrice", "AskQuantity"
    )
    for short, form in _FORMS.items()
}
