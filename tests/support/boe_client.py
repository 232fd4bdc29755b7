"""A firm's client of Binary Order Entry, written from Cboe's specification.

It shares no code and no tables with the gateway, so that each can judge the other. Fields have
the specification's names. Prices are `Decimal`, and may be given as text.
"""

import socket
import struct
import threading
import time
from collections import deque
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache
from string import ascii_lowercase, ascii_uppercase, digits

START = b"\xb0\xe3"
HEADER = struct.Struct("<2sHHBBI")
BUY, SELL = "1", "2"
PATIENCE = 20

# After its type and name, a message's fields in order. A bare number is the length of a text;
# B, H, I and Q are unsigned numbers and P is a price. What follows a bar repeats, as often as the
# field before the bar says.
_TABLE = """
1 LoginRequest SessionId:4 SessionSubId:4 Password:10 ReplayUnspecifiedUnit:1 NumberOfUnits:B |
    UnitNumber:B UnitSequence:I;
2 LogoutRequest;
3 ClientHeartbeat;
501 LoginResponse LoginResponseStatus:1 LoginResponseText:60 ClientSequence:I NumberOfUnits:B |
    UnitNumber:B UnitSequence:I;
502 ReplayComplete;
503 LogoutResponse LogoutReason:1 LogoutReasonText:60;
504 ServerHeartbeat;
1008 NewOrder ClOrdId:20 Side:1 OrderQty:I ClearingFirm:4 ClearingAccount:4 Price:P OrdType:1
    TimeInForce:1 MinQty:I Symbol:8 Capacity:1 Account:16 PreventMatch:3 ExpireTime:Q
    MaturityDate:I OpenClose:1 CMTANumber:I StopPx:P CustomGroupId:H CtiCode:1
    ManualOrderIndicator:1 OEOID:18 FrequentTraderId:6 CustOrderHandlingInst:1 CountryCode:2;
1002 ModifyOrder ClOrdId:20 OrigClOrdId:20 ClearingFirm:4 OrderQty:I Price:P OrdType:1
    CancelOrigOnReject:1 StopPx:P ManualOrderIndicator:1 OEOID:18 FrequentTraderId:6
    CustOrderHandlingInst:1;
1003 CancelOrder OrigClOrdId:20 ClearingFirm:4 ManualOrderIndicator:1 OEOID:18;
1004 MassCancelOrder MassCancelId:20 ClearingFirm:4 ProductName:6 MassCancelInst:16
    ManualOrderIndicator:1 OEOID:18;
1005 PurgeOrders MassCancelId:20 ClearingFirm:4 ProductName:6 MassCancelInst:16
    ManualOrderIndicator:1 OEOID:18 CustomGroupIdCnt:B | CustomGroupId:H;
1006 QuoteUpdate QuoteUpdateId:16 ClearingFirm:4 ClearingAccount:4 CMTANumber:I Account:16
    CustomGroupId:H Capacity:1 CtiCode:1 ManualOrderIndicator:1 OEOID:18 SizeModifier:1 QuoteCnt:B
    | QuoteSymbol:6 Side:1 OpenClose:1 Price:P OrderQty:I;
1007 ResetRisk RiskStatusId:16 RiskReset:8 ClearingFirm:4 ProductName:6 CustomGroupId:H;
1501 OrderAcknowledgement TransactionTime:Q ClOrdId:20 OrderId:Q Side:1 Price:P OrdType:1
    TimeInForce:1 MinQty:I Symbol:8 Capacity:1 Account:16 ClearingFirm:4 ClearingAccount:4
    OrderQty:I PreventMatch:3 MaturityDate:I OpenClose:1 LeavesQty:I BaseLiquidityIndicator:1
    ExpireTime:Q SubLiquidityIndicator:1 StopPx:P CMTANumber:I CtiCode:1 ManualOrderIndicator:1
    OEOID:18 CumQty:I FrequentTraderId:6 CustOrderHandlingInst:1 RequestReceivedTime:Q;
1502 OrderRejected TransactionTime:Q ClOrdId:20 ClearingFirm:4 OrderRejectReason:1 Text:60;
1503 OrderModified TransactionTime:Q ClOrdId:20 OrigClOrdId:20 OrderId:Q ClearingFirm:4 Price:P
    OrdType:1 OrderQty:I LeavesQty:I BaseLiquidityIndicator:1 StopPx:P FrequentTraderId:6
    CustOrderHandlingInst:1 RequestReceivedTime:Q;
1504 ModifyRejected TransactionTime:Q ClOrdId:20 OrigClOrdId:20 ClearingFirm:4
    ModifyRejectReason:1 Text:60;
1505 OrderExecution TransactionTime:Q ClOrdId:20 ExecId:Q LastShares:I LastPx:P LeavesQty:I
    BaseLiquidityIndicator:1 SubLiquidityIndicator:1 Side:1 Symbol:8 ClearingFirm:4 MaturityDate:I
    FeeCode:2 TradeDate:I ClearingSize:I PendingStatus:1 MultilegReportingType:1 SecondaryExecId:Q;
1506 OrderCancelled TransactionTime:Q ClOrdId:20 ClearingFirm:4 CancelReason:1
    RequestReceivedTime:Q;
1507 CancelRejected TransactionTime:Q ClOrdId:20 ClearingFirm:4 CancelRejectReason:1 Text:60;
1508 MassCancelAcknowledgement TransactionTime:Q MassCancelId:20 CancelledOrderCount:I
    RequestReceivedTime:Q;
1509 MassCancelRejected TransactionTime:Q MassCancelId:20 MassCancelRejectReason:1 Text:60;
1510 PurgeAcknowledgement TransactionTime:Q MassCancelId:20 CancelledOrderCount:I
    RequestReceivedTime:Q;
1511 PurgeRejected TransactionTime:Q MassCancelId:20 PurgeRejectReason:1 Text:60;
1512 TradeCancelCorrect TransactionTime:Q ClOrdId:20 ExecRefId:Q Side:1 BaseLiquidityIndicator:1
    ClearingFirm:4 ClearingAccount:4 LastShares:I LastPx:P CorrectedPrice:P OrigTime:Q Symbol:8
    Capacity:1 MaturityDate:I OpenClose:1 CMTANumber:I;
1513 TASRestatement TransactionTime:Q ClOrdId:20 ClearingFirm:4 ExecId:Q Side:1 Price:P Symbol:8
    MaturityDate:I LastShares:I LastPx:P FeeCode:2 TradeDate:I ClearingPrice:P ClearingSymbol:8
    MultilegReportingType:1 SecondaryExecId:Q;
1515 QuoteUpdateAcknowledgement TransactionTime:Q QuoteUpdateId:16 RequestReceivedTime:Q
    QuoteCnt:B | OrderId:Q QuoteResult:1 SubLiquidityIndicator:1;
1516 QuoteUpdateRejected TransactionTime:Q QuoteUpdateId:16 QuoteRejectReason:1;
1517 QuoteRestated TransactionTime:Q QuoteUpdateId:16 OrderId:Q LeavesQty:I WorkingPrice:P
    QuoteSymbol:6 Side:1 RestatementReason:1;
1518 QuoteExecution TransactionTime:Q QuoteUpdateId:16 OrderId:Q ExecId:Q QuoteSymbol:6
    ClearingFirm:4 LastShares:I LastPx:P LeavesQty:I Side:1 BaseLiquidityIndicator:1
    SubLiquidityIndicator:1 FeeCode:2;
1519 QuoteCancelled TransactionTime:Q QuoteUpdateId:16 OrderId:Q QuoteSymbol:6 Side:1
    CancelReason:1;
1520 TASQuoteRestatement TransactionTime:Q QuoteUpdateId:16 ExecId:Q QuoteSymbol:6
    ClearingSymbol:8 ClearingPrice:P;
1522 ResetRiskAcknowledgement RiskStatusId:16 RiskResetResult:1 RequestReceivedTime:Q;
1527 NewComplexInstrumentRejected TransactionTime:Q ClOrdId:20 ClearingFirm:4 RejectReason:1 Text:60
"""


class Layout:
    def __init__(self, text):
        kind, self.name, *words = text.split()
        self.kind = int(kind)
        fixed, _, group = " ".join(words).partition("|")
        self.fields, self.group = (
            dict(word.split(":") for word in part.split()) for part in (fixed, group)
        )
        self.count = list(self.fields)[-1] if self.group else None


LAYOUTS = {layout.name: layout for layout in map(Layout, _TABLE.split(";"))}
_BY_KIND = {layout.kind: layout for layout in LAYOUTS.values()}


@cache
def _struct(forms):
    return struct.Struct(
        "<" + "".join(f + "s" if f.isdigit() else f for f in forms).replace("P", "q")
    )


def _pack(forms, values):
    assert values.keys() <= forms.keys(), f"no such field: {values.keys() - forms.keys()}"
    packed = []
    for name, form in forms.items():
        if form.isdigit():
            text = values.get(name, "").encode("latin-1")
            assert len(text) <= int(form), f"{name} is too long"
            packed.append(text)
        else:
            value = values.get(name, 0)
            packed.append(int(Decimal(value) * 10_000) if form == "P" else value)
    return _struct(tuple(forms.values())).pack(*packed)


def _unpack(forms, raw, offset):
    shape = _struct(tuple(forms.values()))
    values = {}
    for (name, form), value in zip(forms.items(), shape.unpack_from(raw, offset), strict=True):
        if form.isdigit():
            values[name] = value.rstrip(b"\0").decode("latin-1")
        else:
            values[name] = Decimal(value) / 10_000 if form == "P" else value
    return values, offset + shape.size


def encode(name, groups=(), *, sequence=0, unit=0, **fields):
    """Any message. A field that is left out is all zero bytes."""
    layout = LAYOUTS[name]
    if layout.count:
        fields.setdefault(layout.count, len(groups))
    body = _pack(layout.fields, fields) + b"".join(_pack(layout.group, each) for each in groups)
    return HEADER.pack(START, len(body) + 10, layout.kind, unit, 0, sequence) + body


def numbered(raw, sequence):
    return raw[:8] + struct.pack("<I", sequence) + raw[12:]


class Message:
    """A decoded message. Its fields are attributes, and `raw` is its bytes."""

    def __init__(self, raw):
        start, length, kind, self.unit, reserved, self.sequence = HEADER.unpack_from(raw)
        assert (start, length, reserved) == (START, len(raw) - 2, 0), raw.hex()
        layout = _BY_KIND[kind]
        self.raw, self.name, self.groups = raw, layout.name, []
        self.fields, end = _unpack(layout.fields, raw, HEADER.size)
        for _ in range(self.fields.get(layout.count, 0)):
            group, end = _unpack(layout.group, raw, end)
            self.groups.append(group)
        assert end == len(raw), f"{self.name} has {len(raw)} bytes, not {end}"
        vars(self).update(self.fields)

    def __repr__(self):
        given = {name: value for name, value in self.fields.items() if value}
        return f"<{self.name} #{self.sequence} {given} {self.groups or ''}>"


def split(data):
    """Gives the whole messages at the start of some bytes, and the bytes left over."""
    messages, at = [], 0
    while len(data) - at >= 4:
        assert data[at : at + 2] == START, data[at : at + 40].hex()
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4], "little")
        if end > len(data):
            break
        messages.append(data[at:end])
        at = end
    return messages, data[at:]


def decode(raw):
    return Message(raw)


_DIGITS = digits + ascii_uppercase + ascii_lowercase
_PRODUCTS = (
    "VX VXM VXT VXMT VA UX IBHY IBIG IEMD IBHYT IBIGT IBYO IBGO AMB3 AMW AMB1 AMT1 AMT3 FBT FET "
    "PBT PET XBTF XBT MGTN"
)


def symbol_id(product, expiry, second_expiry=None):
    """The id of a contract, or of the calendar spread between two expiries."""
    number = 4096 * (expiry - date(2018, 1, 1)).days + ((second_expiry or expiry) - expiry).days
    places = [number // 62**place % 62 for place in (4, 3, 2, 1, 0)]
    return "".join(_DIGITS[place] for place in [_PRODUCTS.split().index(product), *places])


def date_number(day):
    return day.year * 10_000 + day.month * 100 + day.day


# The builders leave the sequence number 0, for `BoeClient.send` to fill in. A keyword with a
# field's name sets that field.
OPERATOR = {"ManualOrderIndicator": "N", "OEOID": "OP1"}
ATTRIBUTION = {"Capacity": "C", "Account": "A1", "CtiCode": "4", **OPERATOR}


def login_request(session, after=None, flag="R", **fields):
    """With `after`, asks for the messages after that number. Otherwise the flag decides."""
    units = [] if after is None else [{"UnitNumber": session.unit, "UnitSequence": after}]
    usual = {
        "SessionId": session.session_id,
        "SessionSubId": session.session_sub_id,
        "Password": session.password,
        "ReplayUnspecifiedUnit": flag,
        "groups": units,
    }
    return encode("LoginRequest", **usual | fields)


def logout_request():
    return encode("LogoutRequest")


def heartbeat():
    return encode("ClientHeartbeat")


def new_order(id, side, quantity, symbol, price=0, **fields):
    """A Day limit order. The symbol is an id, or a product and its date as a pair."""
    name, expiry = (symbol, None) if isinstance(symbol, str) else symbol
    usual = {"ClOrdId": id, "Side": side, "OrderQty": quantity, "Symbol": name, "Price": price}
    usual |= {"MaturityDate": date_number(expiry) if expiry else 0, "CountryCode": "US"}
    return encode("NewOrder", **usual | {"OrdType": "2", "TimeInForce": "0"} | ATTRIBUTION | fields)


def modify_order(id, former, quantity, price=0, **fields):
    usual = {"ClOrdId": id, "OrigClOrdId": former, "OrderQty": quantity, "Price": price}
    return encode("ModifyOrder", **usual | {"OrdType": "2"} | OPERATOR | fields)


def cancel_order(id, **fields):
    return encode("CancelOrder", **{"OrigClOrdId": id} | OPERATOR | fields)


def quote_update(id, *quotes, **fields):
    """Each quote is a side, a size, a contract's id and a price, and perhaps OpenClose."""
    names = ("Side", "OrderQty", "QuoteSymbol", "Price", "OpenClose")
    groups = [dict(zip(names, quote, strict=False)) for quote in quotes]
    return encode("QuoteUpdate", groups, **{"QuoteUpdateId": id} | ATTRIBUTION | fields)


def mass_cancel(id, instructions, **fields):
    usual = {"MassCancelId": id, "MassCancelInst": instructions}
    return encode("MassCancelOrder", **usual | OPERATOR | fields)


def purge(id, instructions, custom_groups=(), **fields):
    usual = {"MassCancelId": id, "MassCancelInst": instructions}
    groups = [{"CustomGroupId": group} for group in custom_groups]
    return encode("PurgeOrders", groups, **usual | OPERATOR | fields)


def reset_risk(id, levels, efid, **fields):
    usual = {"RiskStatusId": id, "RiskReset": levels, "ClearingFirm": efid}
    return encode("ResetRisk", **usual | fields)


class Closed(Exception):
    """The exchange has closed the connection."""


class BoeClient:
    """One connection for a `BoeSession`. It reads only when asked to."""

    def __init__(self, session, *, heartbeats=True, receive_buffer=None):
        self.session = session
        # Heartbeats go out in the background after a login, for as long as this is true.
        self.heartbeats = heartbeats
        # The last inbound number used, and the last outbound one seen.
        self.sent = self.last_sequence = 0
        # Every message read, except heartbeats.
        self.received = []
        self.replayed = []
        self.socket = socket.socket()
        if receive_buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.settimeout(PATIENCE)
        # Reading has a handle of its own, so that its timeouts do not touch a write.
        self._reader = self.socket.dup()
        self._whole, self._partial = deque(), b""
        self._writing, self._closed = threading.Lock(), threading.Event()
        try:
            self.socket.connect((session.host, session.port))
        except OSError:
            self.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._closed.set()
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        with self._writing:
            self.socket.close()
            self._reader.close()

    def login(self, after=None, flag="R", **fields):
        """Gives the LoginResponse. If that accepts, reads the replay into `replayed`."""
        self.write(login_request(self.session, after, flag, **fields))
        response = self.expect("LoginResponse")
        if response.LoginResponseStatus == "A":
            self.sent, self.last_sequence = response.ClientSequence, after or 0
            threading.Thread(target=self._beat, daemon=True).start()
            self.replayed = self.until("ReplayComplete")[:-1]
        return response

    def logout(self):
        """Gives what came before the connection closed."""
        self.write(logout_request())
        return self.until_closed()

    def _beat(self):
        with suppress(OSError):
            while not self._closed.wait(1):
                if self.heartbeats:
                    self.write(heartbeat())

    def write(self, data):
        """Sends bytes as they are."""
        with self._writing:
            self.socket.sendall(data)

    def send(self, *messages):
        """Numbers application messages, and sends them in one piece."""
        first, self.sent = self.sent + 1, self.sent + len(messages)
        self.write(b"".join(numbered(raw, n) for n, raw in enumerate(messages, first)))

    def receive(self, timeout=PATIENCE, *, heartbeats=False):
        """Gives the next message, or raises `Closed` or `TimeoutError`."""
        deadline = time.monotonic() + timeout
        while True:
            while not self._whole:
                self._reader.settimeout(max(deadline - time.monotonic(), 0.001))
                try:
                    data = self._reader.recv(1 << 16)
                except ConnectionError:
                    data = b""
                if not data:
                    raise Closed(f"after {self.received[-3:]}")
                whole, self._partial = split(self._partial + data)
                self._whole.extend(whole)
            message = Message(self._whole.popleft())
            if message.name != "ServerHeartbeat":
                self.received.append(message)
                self.last_sequence = message.sequence or self.last_sequence
                return message
            if heartbeats:
                return message

    def expect(self, name, **fields):
        """Gives the next message, which must be of this type and have these values."""
        message = self.receive()
        found = {field: getattr(message, field, None) for field in fields}
        assert (message.name, found) == (name, fields), f"wanted {name} {fields}, got {message}"
        return message

    def until(self, name, **fields):
        """Gives the messages up to and including the first of this type with these values."""
        messages = [self.receive()]
        while messages[-1].name != name or not fields.items() <= messages[-1].fields.items():
            messages.append(self.receive())
        return messages

    def until_closed(self):
        messages, deadline = [], time.monotonic() + PATIENCE
        with suppress(Closed):
            while True:
                messages.append(self.receive(deadline - time.monotonic()))
        return messages

    def ask(self, *messages):
        """Sends messages, and gives all that comes until the exchange has dealt with them.

        Replies keep the order of requests, so the refusal of one more request marks the end.
        """
        mark = f"mark-{self.sent}"
        self.send(*messages, cancel_order(mark))
        return self.until("CancelRejected", ClOrdId=mark)[:-1]


def logged_in(session, after=None, flag="R", **options):
    """A client whose login was accepted. Waits while its last connection is still being ended."""
    deadline = time.monotonic() + PATIENCE
    while True:
        client = BoeClient(session, **options)
        try:
            response = client.login(after, flag)
        except BaseException:
            client.close()
            raise
        if response.LoginResponseStatus == "A":
            return client
        client.close()
        assert response.LoginResponseStatus == "B" and time.monotonic() < deadline, response
        time.sleep(0.02)
