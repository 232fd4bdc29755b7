"""What an exchange says about the story in record.py, as plain JSON values."""

import grpc
from google.protobuf.json_format import MessageToDict

from lasalle_proto.v1 import matching_pb2 as matching
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1 import settlement_pb2 as settlement
from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub
from lasalle_proto.v1.risk_pb2_grpc import RiskServiceStub
from lasalle_proto.v1.session_pb2_grpc import SessionServiceStub
from lasalle_proto.v1.settlement_pb2_grpc import SettlementServiceStub
from lasalle_runtime.journal import frames, sealing

# The latest of anything that is stored. Each has a fixture.
FORMAT_VERSION = max(frames.FORMAT_VERSION, sealing.FORMAT_VERSION)
FIRMS = ("A", "B")
DAYS = ("2026-11-16", "2026-11-17", "2026-11-18")
SYMBOLS = ("VX/Z6", "VX/F7", "VXT/Z6", "VX/Z6:1:S - VX/F7:1:B", "MGTN/Z6", "FBT/Z6")
# Sent once in the story. Sent again, it must get that first outcome.
REPEATED = matching.NewOrder(
    request_id="once", symbol="VX/Z6", side=matching.SIDE_BUY, quantity=1, price=170_000
)
TOKEN_OF_A = "a-token-of-the-firm-a"
STUBS = {
    "session": SessionServiceStub,
    "matching": MatchingServiceStub,
    "risk": RiskServiceStub,
    "settlement": SettlementServiceStub,
}


def questions():
    yield "matching", "PlaceOrder", REPEATED
    yield "session", "GetClock", session.GetClockRequest()
    yield "risk", "ListFirms", risk.ListFirmsRequest()
    yield "risk", "ListAlerts", risk.ListAlertsRequest()
    yield "risk", "ListLargeTraders", risk.ListLargeTradersRequest()
    yield "settlement", "GetPositions", settlement.GetPositionsRequest()
    for firm in FIRMS:
        yield "matching", "ListOrders", matching.ListOrdersRequest(firm=firm, include_ended=True)
    for symbol in SYMBOLS:
        yield "matching", "GetBook", matching.GetBookRequest(symbol=symbol)
    for day in DAYS:
        yield "settlement", "GetStatement", settlement.GetStatementRequest(business_day=day)
        yield "settlement", "ListTrades", settlement.GetStatementRequest(business_day=day)
        yield "settlement", "GetPrice", settlement.GetPriceRequest(symbol="VX/X6", business_day=day)


async def answers(stack):
    found = {}
    for service, method, request in questions():
        token = TOKEN_OF_A if request is REPEATED else stack.desk_token
        async with grpc.aio.insecure_channel(stack.addresses[service]) as channel:
            stub = getattr(STUBS[service](channel), method)
            call = stub(request, metadata=(("authorization", f"Bearer {token}"),))
            streams = isinstance(call, grpc.aio.UnaryStreamCall)
            replies = [reply async for reply in call] if streams else [await call]
        found[f"{method} {MessageToDict(request)}"] = [MessageToDict(reply) for reply in replies]
    return found
