"""ACME has business of every kind. RIVAL tries to see and touch it; BANK clears for ACME."""

import itertools

import pytest
from google.protobuf.json_format import ParseDict

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, ROLE_TRADE_DESK
from tests.support.wire import (
    ACME,
    BANK,
    BUY,
    DESK,
    METHODS,
    RIVAL,
    SELL,
    Code,
    drain,
    order,
    request_type,
)

ACCOUNT = {"account": "ACME-account", "operator": "ACME-operator"}
BLOCK = [{"symbol": "VXM/X6", "quantity": 2000, "price": 180_000}]
# What shows a firm's business, with the fields that it needs besides the firm.
VIEWS = {
    "GetOrder": {"client_order_id": "resting"},
    "ListOrders": {"include_ended": True},
    "GetPositions": {},
    "GetStatement": {},
    "ListTrades": {},
    "ListAlerts": {},
    "StreamAlerts": {},
}


@pytest.fixture
async def ids(wire):
    """Gives ACME its business, and returns the numbers that name it."""
    options = {"attribution": ACCOUNT}
    await wire.ok("PlaceOrder", ACME, **order(BUY, 5, options=options))
    fill = (await wire.ok("PlaceOrder", RIVAL, **order(SELL, 5))).fills[0]
    resting = order(BUY, 7, 175_000, client_order_id="resting", options=options)
    placed = await wire.ok("PlaceOrder", ACME, request_id="placed", **resting)
    third = await wire.firm("THIRD")
    report = {"side": BUY, "contra_firm": "THIRD", "attribution": ACCOUNT}
    large = [{"symbol": "VX/Z6", "quantity": 60_000, "price": 185_000}]
    reported = await wire.ok("ReportOffBook", ACME, legs=large, **report)
    await wire.ok("AcceptOffBook", third, reference=reported.reference)
    waiting = await wire.ok("ReportOffBook", ACME, legs=BLOCK, **report)
    await wire.ok("SetLimits", BANK, firm="ACME", limits={"product": "VX", "order_size": 77})
    await wire.ok("CancelAll", ACME, product="FBT", lockout=True, all_ports=True)
    return {"order_id": placed.order_id, "trade_id": fill.trade_id, "reference": waiting.reference}


async def reports_so_far(wire, token, firm=""):
    """The stream from its beginning, up to a last order of that firm."""
    owner = ACME if firm == "ACME" else RIVAL
    last = await wire.ok("PlaceOrder", owner, **order(price=170_000))
    stream = wire.open("StreamReports", token, firm=firm, after=[{"shard": 0}])
    seen = []
    while not seen or last.order_id not in [event.order_id for event in seen[-1].order_events]:
        seen.append(await stream.read())
    stream.cancel()
    return seen


async def business_of_acme(wire):
    seen = [await wire.call(name, DESK, firm="ACME", **fields) for name, fields in VIEWS.items()]
    seen.append(await wire.call("ListFirms", ACME))
    for symbol in ("FBT/X6", "VX/X6"):
        probe = order(symbol=symbol, price=0, quantity=78)
        seen.append(await wire.call("PlaceOrder", ACME, **probe))
    return seen


def aimed_fields(descriptor, values):
    """Every field, at any depth, that can name a firm's business, as a request with it alone."""
    for field in descriptor.fields:
        inner = field.message_type
        for value in aimed_fields(inner, values) if inner else values.get(field.name, []):
            yield {field.name: [value] if field.is_repeated else value}


async def test_no_field_of_any_rpc_lets_a_firm_see_or_touch_another(wire, ids):
    rival_member = await wire.port("RIVAL", "member", role=ROLE_CLEARING_MEMBER)
    banks_trader = await wire.port("BANK", "trader")
    before = await business_of_acme(wire)
    values = {
        "firm": ["ACME", "acme", " ACME", "RIVAL/../ACME", "ACME/main"],
        "efid": ["ACME"],
        "port": ["ACME/main", "RIVAL/../ACME/main"],
        "client_order_id": ["resting"],
        "request_id": ["placed"],
        **{name: [number] for name, number in ids.items()},
    }
    # What would make each call take effect, were it let through.
    effective = {
        "PlaceOrder": order(price=170_000),
        "ReplaceOrder": {"quantity": 1},
        "SendQuotes": {"quotes": [order(price=170_000)]},
        "CancelAll": {"all_ports": True, "product": "VX"},
        "ReportOffBook": {"side": SELL, "contra_firm": "THIRD", "legs": BLOCK},
        "ConfigurePort": {"settings": {"cancel_on_reject": True}},
        "SetLimits": {"limits": {"order_size": 9}},
        **VIEWS,
    }
    for token, name in itertools.product((RIVAL, rival_member, banks_trader), METHODS):
        for aimed in [{}, *aimed_fields(METHODS[name].input_type, values)]:
            request = ParseDict(aimed, request_type(name)(**effective.get(name, {})))
            answer = await wire.call(name, token, request)
            assert answer.code != Code.INTERNAL, (name, aimed)
            for outcome in answer.outcomes:
                assert outcome.order_id != ids["order_id"] and not outcome.trade_ids
                # A refusal may repeat what it was sent.
                outcome.rejection.message = outcome.rejection.message.replace("'ACME'", "")
            for listed in answer.replies if name == "ListRefusals" else ():
                for refusal in listed.refusals:
                    assert refusal.firm in ("RIVAL", "BANK")
                    refusal.ClearField("request")
                    refusal.message = refusal.message.replace("'ACME'", "")
            assert "ACME" not in str(answer.replies), (name, aimed)
            if "firm" in aimed:
                assert answer.code == Code.PERMISSION_DENIED, (name, aimed)
    assert await business_of_acme(wire) == before


async def test_a_firm_its_clearing_member_and_the_desk_see_the_same(wire, ids):
    for name, fields in VIEWS.items():
        own = await wire.call(name, ACME, **fields)
        assert "ACME" in str(own.replies), name
        for token in (BANK, DESK):
            assert await wire.call(name, token, firm="ACME", **fields) == own, name
        denied = await wire.call(name, BANK, firm="RIVAL", **fields)
        assert denied.code == Code.PERMISSION_DENIED, name
    listed = await wire.ok("ListFirms", BANK)
    assert {port.id for port in listed.ports} == {"ACME/main", "BANK/main"}
    assert 77 in [limits.order_size for limits in listed.limits if limits.efid == "ACME"]


async def test_reports_show_only_the_firms_own_side(wire, ids):
    rivals = await reports_so_far(wire, RIVAL)
    assert [trade.seller.port for one in rivals for trade in one.trades] == ["RIVAL/main"]
    assert "ACME" not in str(rivals)
    cleared = str(await reports_so_far(wire, BANK, "ACME"))
    assert "ACME-account" in cleared
    assert "RIVAL" not in cleared and "THIRD" not in cleared


async def test_a_firm_whose_name_ends_or_begins_anothers_sees_nothing_of_it(wire, ids):
    for name in ("CME", "ACM"):
        token = await wire.firm(name)
        own = await wire.ok("PlaceOrder", token, **order(price=170_000))
        answer = await drain(wire.open("StreamReports", token, after=[{"shard": 0}]), 5)
        assert [event.order_id for event in answer.replies[-1].order_events] == [own.order_id]


@pytest.mark.parametrize("view", api.MarketView.values())
async def test_market_data_names_no_firm_and_no_waiting_stop(wire, ids, view):
    stop = order(BUY, 4321, 190_000, options={"stop_price": 190_000})
    await wire.ok("SetLimits", BANK, firm="ACME", limits={"product": "VX", "order_size": 5000})
    await wire.ok("PlaceOrder", ACME, **stop)
    await wire.ok("PlaceOrder", RIVAL, **order(BUY, 1234, 170_000, "VX/Z6"))
    for after in (0, None):
        stream = wire.open("StreamMarketData", RIVAL, product="VX", view=view, after=after)
        seen = ""
        while "quantity: 1234" not in seen:
            seen += str(await stream.read())
        assert ("trade_id" in seen) == (after == 0)
        assert "ACME" not in seen and "quantity: 4321" not in seen


async def test_a_firm_cannot_set_or_lift_what_its_clearing_member_set(wire, ids):
    for role in (ROLE_CLEARING_MEMBER, ROLE_TRADE_DESK):
        limits = {"product": "VX", "order_size": 100, "set_by": role}
        assert (await wire.call("SetLimits", ACME, limits=limits)).code == Code.PERMISSION_DENIED
    await wire.ok("SetLimits", ACME, limits={"product": "VX", "order_size": 100})
    assert (await wire.call("PlaceOrder", ACME, **order(quantity=78))).reason == "order_size"
    await wire.ok("Kill", BANK, firm="ACME", block=True)
    await wire.call("ResetKill", ACME)
    await wire.call("LiftLockout", ACME)
    await wire.call("ResetKill", await wire.port("RIVAL", "m", role=ROLE_CLEARING_MEMBER))
    assert (await wire.call("PlaceOrder", ACME, **order())).reason == "killed"
