"""Tells the sessions what became of their orders: fills, cancels, busts and restatements."""

from collections import defaultdict
from functools import cached_property
from typing import Any

from lasalle_gateway.boe.codec import MESSAGES, whole_microseconds
from lasalle_gateway.boe.codes import fee_code, order_code
from lasalle_gateway.boe.echo import Echo
from lasalle_gateway.boe.session import BUY, SELL, Fill, Mail, Order, Session
from lasalle_gateway.listings import Listings, date_number
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_runtime.turns import pause, with_pauses

FILLED = api.ORDER_EVENT_KIND_FILLED
CANCELED = api.ORDER_EVENT_KIND_CANCELED
REPLACED = api.ORDER_EVENT_KIND_REPLACED
AMENDED = api.ORDER_EVENT_KIND_AMENDED
ADDED, REMOVED, AUCTION = b"A", b"R", b"C"
SIMPLE, LEG, WHOLE_SPREAD = b"1", b"2", b"3"
_AGGRESSORS = {BUY: api.SIDE_BUY, SELL: api.SIDE_SELL}

_execution = MESSAGES["OrderExecution"].writer(
    "MatchingUnit", "SequenceNumber", "TransactionTime", "ClOrdId", "ExecId", "LastShares",
    "LastPx", "LeavesQty", "BaseLiquidityIndicator", "Side", "Symbol", "ClearingFirm",
    "MaturityDate", "FeeCode", "TradeDate", "ClearingSize", "PendingStatus",
    "MultilegReportingType", "SecondaryExecId",
)  # fmt: skip
_quote_execution = MESSAGES["QuoteExecution"].writer(
    "MatchingUnit", "SequenceNumber", "TransactionTime", "QuoteUpdateId", "OrderId", "ExecId",
    "QuoteSymbol", "ClearingFirm", "LastShares", "LastPx", "LeavesQty", "Side",
    "BaseLiquidityIndicator", "FeeCode",
)  # fmt: skip
_cancelled = MESSAGES["OrderCancelled"].writer(
    "MatchingUnit", "SequenceNumber", "TransactionTime", "ClOrdId", "ClearingFirm", "CancelReason",
    "RequestReceivedTime",
)  # fmt: skip


class Books:
    """Every session's open orders by order id, and recent fills by trade id and side."""

    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self.fills: dict[tuple[int, bytes], Fill] = {}

    def open(self, order: Order) -> None:
        self.orders[order.id] = order
        if not order.is_quote:
            order.session.by_client_id[order.client_id] = order

    def end(self, order: Order) -> None:
        del self.orders[order.id]
        if not order.is_quote:
            order.session.by_client_id.pop(order.client_id, None)


class Reports:
    """One record of a shard, as the sessions are told it."""

    def __init__(
        self,
        record: MatchingRecord,
        events: list[api.OrderEvent],
        shard: int,
        listings: Listings,
        books: Books,
        mail: Mail,
    ) -> None:
        self.events = events
        self.time = whole_microseconds(record.time)
        self.listings = listings
        self.books = books
        self.mail = mail
        self._record = record
        self._trade_date = date_number(listings.day(shard).date)

    def tell(self, start: int, end: int, *, received: int = 0, hide_asked: bool = False) -> None:
        """Reports some of the events.

        `received` is the time of the CancelOrder that they answer. With `hide_asked`, an order that
        is canceled at its firm's request gets no message.
        """
        orders = self.books.orders
        for number in range(start, end) if orders else ():
            event = self.events[number]
            if (order := orders.get(event.order_id)) is not None:
                kind = event.kind
                if kind == FILLED:
                    self._fill(order, event)
                elif kind == CANCELED:
                    self._cancel(order, event, received, hide_asked)
            if number & 63 == 63:
                pause()

    def modify(
        self, order: Order, event: api.OrderEvent, echo: Echo, received: int, liquidity: bytes
    ) -> None:
        """Applies a modify, and reports it."""
        order.quantity, order.leaves = event.quantity, event.leaves
        if event.kind == REPLACED:
            order.price = event.price
        was = order.client_id
        order.session.by_client_id.pop(was, None)
        order.client_id, order.echo = event.client_order_id.encode(), echo
        order.session.by_client_id[order.client_id] = order
        order.modifies += 1
        self.report_modified(order, was, received, liquidity)

    def report_modified(self, order: Order, was: bytes, received: int, liquidity: bytes) -> None:
        self.send_sequenced(
            order.session,
            "OrderModified",
            order.echo,
            ClOrdId=order.client_id,
            OrigClOrdId=was,
            OrderId=order.id,
            Price=order.price,
            OrderQty=order.quantity,
            LeavesQty=order.leaves,
            BaseLiquidityIndicator=liquidity,
            RequestReceivedTime=received,
        )

    def tell_corrections(self) -> None:
        """Reports the record's busts, adjustments and TAS restatements."""
        fills = self.books.fills
        for trade in with_pauses(self._record.trades if fills else ()):
            for side in (BUY, SELL) if trade.action else ():
                if (fill := fills.get((trade.trade_id, side))) is None:
                    continue
                if trade.action == api.TRADE_ACTION_RESTATED:
                    self._restate(fill, side, trade)
                else:
                    self._correct(fill, side, trade)

    def send(self, session: Session, name: str, **values: Any) -> None:
        """Sends an unsequenced message."""
        layout = MESSAGES[name]
        stamp = layout.known({"MatchingUnit": session.unit, "TransactionTime": self.time})
        self.mail.send(session, layout.encode(**stamp | values))

    def send_sequenced(self, session: Session, name: str, echo: Echo, **values: Any) -> None:
        """Sends a sequenced message. A field that is not given is the order's own."""
        layout = MESSAGES[name]
        header = {"SequenceNumber": len(session.sequenced) + 1, "TransactionTime": self.time}
        fields: dict[str, Any] = {**layout.known(echo.fields), **header, **values}
        self.mail.send_sequenced(session, layout.encode(**fields))

    @cached_property
    def _executions(self) -> dict[int, api.Trade]:
        return {one.trade_id: one for one in with_pauses(self._record.trades) if not one.action}

    @cached_property
    def _legs(self) -> dict[int, list[api.Trade]]:
        """The trades that follow each spread's, by its id."""
        legs = defaultdict(list)
        for trade_id, trade in with_pauses(self._executions.items()):
            if trade.match_id != trade_id:
                legs[trade.match_id].append(trade)
        return legs

    def _fill(self, order: Order, event: api.OrderEvent) -> None:
        order.leaves = event.leaves
        trade = self._executions[event.fill.trade_id]
        aggressor = trade.aggressor
        is_taker = aggressor == _AGGRESSORS[order.side]
        liquidity = REMOVED if is_taker else ADDED if aggressor else AUCTION
        if not order.instrument.legs:
            self._execute(order, trade, order.side, liquidity, SIMPLE, 0)
        else:
            self._execute(order, trade, order.side, liquidity, WHOLE_SPREAD, trade.trade_id)
            for leg in self._legs[trade.trade_id]:
                side = BUY if leg.buyer.order_id == order.id else SELL
                self._execute(order, leg, side, liquidity, LEG, trade.trade_id)
        if not order.leaves:
            self.books.end(order)

    def _execute(
        self, order: Order, trade: api.Trade, side: bytes, liquidity: bytes, kind: bytes, whole: int
    ) -> None:
        """Reports one execution: of a simple order, of a spread, or of one of its legs."""
        session, echo, is_leg = order.session, order.echo, kind is LEG
        contract = self.listings.by_symbol[trade.symbol] if is_leg else order.instrument
        trade_id, quantity, price = trade.trade_id, trade.quantity, trade.price
        fee = fee_code(contract, is_customer=echo.is_customer, is_maker=liquidity is ADDED)
        number = len(session.sequenced) + 1
        if order.is_quote:
            message = _quote_execution(
                session.unit, number, self.time, order.client_id, order.id, trade_id, contract.id,
                echo.efid, quantity, price, order.leaves, side, liquidity, fee,
            )  # fmt: skip
        else:
            message = _execution(
                session.unit, number, self.time, order.client_id, trade_id, quantity, price,
                order.leaves, liquidity, side, contract.id if is_leg else echo.symbol, echo.efid,
                0 if is_leg else echo.maturity, fee, self._trade_date, quantity,
                b"P" if contract.is_tas and kind is not WHOLE_SPREAD else b"N", kind, whole,
            )  # fmt: skip
        self.mail.send_sequenced(session, message)
        self.books.fills[trade_id, side] = Fill(
            session, order.client_id, echo, order.price, order.is_quote, liquidity, fee,
            self._trade_date, whole if is_leg else 0,
        )  # fmt: skip

    def _cancel(self, order: Order, event: api.OrderEvent, received: int, hide_asked: bool) -> None:
        self.books.end(order)
        session, is_asked = order.session, not event.HasField("cancel_reason")
        if is_asked and hide_asked:
            return
        code = b"U" if is_asked else order_code(event.cancel_reason).encode()
        if order.is_quote:
            self.send(
                session,
                "QuoteCancelled",
                QuoteUpdateId=order.client_id,
                OrderId=order.id,
                QuoteSymbol=order.instrument.id,
                Side=order.side,
                CancelReason=code,
            )
        else:
            message = _cancelled(
                session.unit, len(session.sequenced) + 1, self.time, order.client_id,
                order.echo.efid, code, received if is_asked else 0,
            )  # fmt: skip
            self.mail.send_sequenced(session, message)

    def _correct(self, fill: Fill, side: bytes, trade: api.Trade) -> None:
        is_bust = trade.action == api.TRADE_ACTION_BUSTED
        self.send_sequenced(
            fill.session,
            "TradeCancelCorrect",
            fill.echo,
            ClOrdId=fill.client_id,
            ExecRefId=trade.trade_id,
            Side=side,
            BaseLiquidityIndicator=fill.liquidity,
            LastShares=trade.quantity,
            LastPx=trade.price if is_bust else trade.previous_price,
            CorrectedPrice=0 if is_bust else trade.price,
            OrigTime=whole_microseconds(trade.time),
            Symbol=self._id_of(trade.symbol),
            MaturityDate=0,
        )

    def _restate(self, fill: Fill, side: bytes, trade: api.Trade) -> None:
        tas = self.listings.by_symbol.get(trade.symbol)
        name = "TASQuoteRestatement" if fill.is_quote else "TASRestatement"
        values = {
            "ClOrdId": fill.client_id,
            "QuoteUpdateId": fill.client_id,
            "ExecId": trade.trade_id,
            "Side": side,
            "Price": fill.order_price,
            "Symbol": self._id_of(trade.symbol),
            "QuoteSymbol": self._id_of(trade.symbol),
            "MaturityDate": 0,
            "LastShares": trade.quantity,
            "LastPx": trade.price,
            "FeeCode": fill.fee_code,
            "TradeDate": fill.trade_date,
            "ClearingPrice": trade.clearing_price,
            "ClearingSymbol": self._id_of(tas.clears_as if tas else ""),
            "MultilegReportingType": LEG if fill.spread_trade_id else SIMPLE,
            "SecondaryExecId": fill.spread_trade_id,
        }
        self.send_sequenced(fill.session, name, fill.echo, **MESSAGES[name].known(values))

    def _id_of(self, symbol: str) -> bytes:
        instrument = self.listings.by_symbol.get(symbol)
        return instrument.id if instrument else b""
