"""Firms, contracts and comparisons for the tests of Binary Order Entry."""

from contextlib import ExitStack
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import product
from string import ascii_uppercase

from tests.support.boe_client import BoeClient, Message, encode, logged_in, symbol_id

TUESDAY = "2026-09-08 10:00"
TODAY = 20260908
OCTOBER, NOVEMBER, DECEMBER = date(2026, 10, 21), date(2026, 11, 18), date(2026, 12, 16)
VX, VX2, VX3 = (symbol_id("VX", expiry) for expiry in (OCTOBER, NOVEMBER, DECEMBER))
VXM, VXT = symbol_id("VXM", OCTOBER), symbol_id("VXT", OCTOBER)
SPREAD = symbol_id("VX", OCTOBER, NOVEMBER)
IBHY = symbol_id("IBHY", date(2026, 11, 2))
VA = symbol_id("VA", date(2026, 10, 16))
XBTF = symbol_id("XBTF", date(2026, 10, 30))
MGTN = symbol_id("MGTN", date(2026, 10, 16))
FBT = symbol_id("FBT", date(2026, 10, 30))
# One contract from each of the four shards that unit 2 draws on.
UNIT_2 = {IBHY: "IBHY/X6", VA: "VA/V6", XBTF: "XBTF/V6", MGTN: "MGTN/V6"}
KEEP_ORDERS = {"cancel_on_disconnect": "off", "cancel_on_engine_disconnect": "off"}

_EFIDS = map("".join, product(ascii_uppercase, repeat=4))


class Venue(ExitStack):
    """An exchange with two firms to hand, which closes the clients that it has made."""

    def __init__(self, exchange):
        super().__init__()
        self.exchange = exchange
        self._firms = []

    def firm(self, efid=None, **terms):
        self._firms.append(self.exchange.firm(efid or self.new_efid(), **terms))
        return self._firms[-1]

    @staticmethod
    def new_efid():
        return next(_EFIDS)

    @cached_property
    def ours(self):
        return self.firm()

    @cached_property
    def theirs(self):
        return self.firm()

    @property
    def now(self):
        return nanoseconds(self.exchange.clock.now())

    def session(self, unit=1, kind="order", firm=None, **terms):
        """Its orders outlast a disconnect, unless the terms say otherwise or it is for quotes."""
        usual = KEEP_ORDERS if kind == "order" and "settings" not in terms else {}
        return (firm or self.ours).boe_session(unit, kind, **usual | terms)

    def client(self, unit=1, kind="order", firm=None, **terms):
        return self.login(self.session(unit, kind, firm, **terms))

    def login(self, session, after=None, flag="R", **options):
        return self.enter_context(logged_in(session, after, flag, **options))

    def connect(self, session, **options):
        return self.enter_context(BoeClient(session, **options))

    def cancel_everything(self):
        for firm in self._firms:
            firm.cancel_all(all_ports=True)


def nanoseconds(moment):
    return int(moment.timestamp()) * 10**9 + moment.microsecond * 1000


def assert_whole(message, name, groups=(), **fields):
    """Compares every byte. A field that is not given must be zero."""
    wanted = Message(encode(name, groups, **fields))
    assert (message.name, message.fields, message.groups) == (name, wanted.fields, wanted.groups)
    assert message.raw == wanted.raw, f"{message} in unit {message.unit}"


_BRIEF = {
    "LogoutResponse": "logout {LogoutReason}",
    "OrderAcknowledgement": "ack {ClOrdId} {LeavesQty}",
    "OrderRejected": "rejected {ClOrdId} {OrderRejectReason}",
    "OrderModified": "modified {OrigClOrdId}>{ClOrdId} {LeavesQty}/{OrderQty}",
    "ModifyRejected": "not modified {OrigClOrdId}>{ClOrdId} {ModifyRejectReason}",
    "OrderExecution": "fill {ClOrdId} {LastShares}@{LastPx} {BaseLiquidityIndicator} {LeavesQty}",
    "OrderCancelled": "canceled {ClOrdId} {CancelReason}",
    "CancelRejected": "not canceled {ClOrdId} {CancelRejectReason}",
    "MassCancelAcknowledgement": "mass canceled {MassCancelId} {CancelledOrderCount}",
    "MassCancelRejected": "not mass canceled {MassCancelId} {MassCancelRejectReason}",
    "PurgeAcknowledgement": "purged {MassCancelId} {CancelledOrderCount}",
    "PurgeRejected": "not purged {MassCancelId} {PurgeRejectReason}",
    "ResetRiskAcknowledgement": "reset {RiskStatusId} {RiskResetResult}",
    "QuoteUpdateAcknowledgement": "quoted {QuoteUpdateId} {results}",
    "QuoteUpdateRejected": "not quoted {QuoteUpdateId} {QuoteRejectReason}",
    "QuoteRestated": "restated {QuoteUpdateId} {LeavesQty} {RestatementReason}",
    "QuoteExecution": (
        "quote fill {QuoteUpdateId} {LastShares}@{LastPx} {BaseLiquidityIndicator} {LeavesQty}"
    ),
    "QuoteCancelled": "quote canceled {QuoteUpdateId} {CancelReason}",
}


def brief(messages):
    """A line for each message. A fill's line ends with its liquidity and what is left."""
    lines = []
    for message in messages:
        values = {
            name: f"{value.normalize():f}" if isinstance(value, Decimal) else value
            for name, value in message.fields.items()
        }
        results = "".join(group.get("QuoteResult", "") for group in message.groups)
        lines.append(_BRIEF.get(message.name, message.name).format(results=results, **values))
    return lines


def said(client, *messages):
    return brief(client.ask(*messages))


def heard(client, count):
    """Waits for so many messages that nothing asked for, and adds any others that have come."""
    return brief([client.receive() for _ in range(count)] + client.ask())


def sequenced(messages):
    return [message.raw for message in messages if message.sequence]


def live(firm):
    """The client order ids of a firm's live orders, as the gRPC API gives them."""
    return sorted(order.client_order_id for order in firm.orders())
