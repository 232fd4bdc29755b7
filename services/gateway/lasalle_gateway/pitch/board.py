"""What the feeds know of one instrument, and the messages that describe it."""

from lasalle_gateway.listings import Instrument, date_number
from lasalle_gateway.pitch.channel import time_offset
from lasalle_gateway.pitch.codec import CENT, MESSAGES, is_short
from lasalle_proto.v1 import common_pb2 as common
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_rulebook.prices import SCALE
from lasalle_rulebook.times import SECOND

CLOSED, QUEUING, TRADING, HALTED = b"S", b"Q", b"T", b"H"
NO_TOP = (0, 0, 0, 0)
NO_BID, NO_OFFER = -(2**62), 2**62
_STATUSES = {
    common.PHASE_QUEUING: QUEUING,
    common.PHASE_EXTENDED: TRADING,
    common.PHASE_REGULAR: TRADING,
    common.PHASE_HALTED: HALTED,
}
_CONDITIONS: dict[int, bytes] = {
    api.TRADE_CONDITION_OPENING: b"O",
    api.TRADE_CONDITION_SPREAD_LEG: b"S",
    api.TRADE_CONDITION_LEGGED: b"S",
    api.TRADE_CONDITION_BLOCK: b"B",
    api.TRADE_CONDITION_DERIVED_BLOCK: b"D",
    api.TRADE_CONDITION_ECRP: b"E",
}
_BLOCKS = (api.TRADE_CONDITION_BLOCK, api.TRADE_CONDITION_DERIVED_BLOCK)
_OFF_BOOK = (*_BLOCKS, api.TRADE_CONDITION_ECRP)
_HIGH, _HIGH_IS_BID, _LOW, _LOW_IS_OFFER, _OPEN_AND_CLOSE = 0x01, 0x02, 0x04, 0x08, 0x10
_DEFINITION = MESSAGES["FuturesInstrumentDefinition"]
_definition = _DEFINITION.writer(
    "Length", "TimeOffset", "Symbol", "UnitTimestamp", "ReportSymbol", "ExpirationDate",
    "ContractSize", "ListingState", "PriceIncrement", "LegCount", "LegOffset", "ContractDate",
)  # fmt: skip
_status = MESSAGES["TradingStatus"].writer("TimeOffset", "Symbol", "TradingStatus", Reserved2="0")


def condition_code(condition: int) -> bytes:
    return _CONDITIONS.get(condition, b" ")


class Board:
    def __init__(self, instrument: Instrument, legs: list["Board"]) -> None:
        self.instrument = instrument
        self.id = instrument.id
        self.unit = instrument.unit
        self.legs = legs
        self.spreads: list[Board] = []
        # As matching has them. A spread has no phase of its own, but may be held back.
        self.phase: common.Phase.ValueType = common.PHASE_SUSPENDED
        self.is_held_back = False
        self.is_within_width = False
        self.top: tuple[int, ...] = NO_TOP
        # Upper, then lower; or none.
        self.limits: tuple[int, ...] = ()
        self.settlements: dict[str, int] = {}
        self.last_event = 0
        self.forget_what_was_sent()
        self.begin_day()

    def forget_what_was_sent(self) -> None:
        self.is_defined = False
        # Its orders are on the feed. They are not while its product is suspended.
        self.is_shown = False
        self.status = CLOSED
        self.sent_top: tuple[int, ...] = NO_TOP
        self.sent_limits: tuple[int, ...] = ()
        self.open_interest: int | None = None
        self.settlement_message = b""
        self.summary_message = b""

    def begin_day(self) -> None:
        self.had_order = False
        self.highest_bid, self.lowest_offer = NO_BID, NO_OFFER
        # By id: the price, the quantity and the condition of each trade that stands.
        self.trades: dict[int, tuple[int, int, int]] = {}
        self.volume = 0

    def contracts(self) -> list["Board"]:
        return self.legs or [self]

    def status_now(self) -> bytes:
        """Returns its TradingStatus. A spread queues while a leg is too wide (Rule 406A(a)(ix))."""
        if not self.legs:
            return _STATUSES.get(self.phase, CLOSED)
        if self.has_expired():
            return CLOSED
        status = self.legs[0].status_now()
        is_narrow = self.instrument.is_tas or all(leg.is_within_width for leg in self.legs)
        return QUEUING if status is TRADING and (self.is_held_back or not is_narrow) else status

    def has_expired(self) -> bool:
        return any(one.phase == common.PHASE_EXPIRED for one in self.contracts())

    def is_suspended(self) -> bool:
        return self.contracts()[0].phase == common.PHASE_SUSPENDED

    def definition(self, time: int) -> bytes:
        one, product = self.instrument, self.instrument.product
        expiry = date_number(one.expiry)
        legs = [_DEFINITION.encode_group(LegRatio=n, LegSymbol=leg.id) for leg, n in one.legs]
        fixed = _definition(
            _DEFINITION.size + len(legs) * _DEFINITION.group_size, time_offset(time), self.id,
            time // SECOND, one.report_symbol.encode().ljust(len(self.id)), expiry,
            min(product.multiplier // SCALE, 0xFFFF), b"A" if one.is_listed else b"I",
            product.spread_tick if legs else product.tick, len(legs),
            _DEFINITION.size if legs else 0, 0 if legs else expiry,
        )  # fmt: skip
        return b"".join([fixed, *legs])

    def status_message(self, offset: int) -> bytes:
        return _status(offset, self.id, self.status)

    def limits_message(self, offset: int) -> bytes:
        upper, lower = self.sent_limits
        return MESSAGES["PriceLimits"].encode(
            TimeOffset=offset, Symbol=self.id, UpperPriceLimit=upper, LowerPriceLimit=lower
        )

    def snapshot(self) -> bytes:
        """Returns TOP's MarketSnapshot, with the time of the instrument's last event."""
        bid, bid_quantity, ask, ask_quantity = self.sent_top
        last, last_size, condition = next(reversed(self.trades.values()), (0, 0, 0))
        short = all(map(is_short, (bid, ask, last), (bid_quantity, ask_quantity, last_size)))
        scale = CENT if short else 1
        return MESSAGES["MarketSnapshotShort" if short else "MarketSnapshotLong"].encode(
            TimeOffset=time_offset(self.last_event),
            Symbol=self.id,
            UnitTimestamp=self.last_event // SECOND,
            BidPrice=bid // scale,
            BidQuantity=bid_quantity,
            AskPrice=ask // scale,
            AskQuantity=ask_quantity,
            LastTradePrice=last // scale,
            LastTradeSize=last_size,
            LastTradeCondition=condition_code(condition),
            TotalVolume=self.volume,
            TradingStatus=self.status,
        )

    def summary(self, offset: int, trade_date: int, open_interest: int) -> bytes:
        """Returns its EndOfDaySummary."""
        trades = self.trades.values()
        prices = [price for price, _, condition in trades if condition not in _OFF_BOOK]
        top_trade, bottom_trade = max(prices, default=NO_BID), min(prices, default=NO_OFFER)
        high, low = max(top_trade, self.highest_bid), min(bottom_trade, self.lowest_offer)
        flags = {
            _HIGH: high != NO_BID,
            _HIGH_IS_BID: high > top_trade,
            _LOW: low != NO_OFFER,
            _LOW_IS_OFFER: low < bottom_trade,
            _OPEN_AND_CLOSE: bool(prices),
        }
        return MESSAGES["EndOfDaySummary"].encode(
            TimeOffset=offset,
            Symbol=self.id,
            TradeDate=trade_date,
            OpenInterest=open_interest,
            HighPrice=high if flags[_HIGH] else 0,
            LowPrice=low if flags[_LOW] else 0,
            OpenPrice=prices[0] if prices else 0,
            ClosePrice=prices[-1] if prices else 0,
            TotalVolume=self.volume,
            BlockVolume=sum(size for _, size, condition in trades if condition in _BLOCKS),
            ECRPVolume=sum(size for _, size, one in trades if one == api.TRADE_CONDITION_ECRP),
            SummaryFlags=sum(flag for flag, is_set in flags.items() if is_set),
        )
