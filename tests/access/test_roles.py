import asyncio
import logging

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import ROLE_TRADE_DESK
from lasalle_runtime.names import SANDBOX_DESK_TOKEN
from lasalle_runtime.serving.access import hash_token
from tests.support.wire import ACME, BANK, DESK, METHODS, RIVAL, Code, drain, order, orders, wired

# Who may call each RPC. A new one fails these tests until it is listed.
CALLERS = {
    ("trader", "member", "desk"): """
        GetDirectory GetClock StreamClock GetHours ListContracts DescribeMoment
        GetOrder ListOrders ListRefusals GetBook StreamReports StreamMarketData
        ListFirms GetPort ConfigurePort SetLimits Kill ResetKill ListAlerts StreamAlerts
        GetPrice GetDailySummary GetPositions GetStatement ListTrades
        GetGateway CatchUp""",
    ("trader", "desk"): "Trade",
    ("trader",): """
        PlaceOrder CancelOrder ReplaceOrder SendQuotes CancelAll LiftLockout RequestCross
        ReportOffBook AcceptOffBook""",
    ("desk",): """
        AdvanceClock SetClockSpeed AcceptHostClock Halt Resume PublishIndex
        CorrectTrade DefineSpread ChangePriceLimits
        CreateFirm OpenPort OpenBoeSession RevokePort SetPerson ListLargeTraders
        LoadPriorPrices SetDailyPrice SetFinalValue
        GetActivity WaitForQuiet StepMarket
        Disconnect Delay RefuseNext StartOutage EndOutage Crash Reset DropSession LosePackets""",
}
SENDERS = {
    "trader": """
        new_order cancel replace bulk_quote mass_cancel unlock cross off_book_report
        off_book_acceptance""",
    "desk": "correction spread_definition price_limit_change",
    "session": "session_end",
}
TOKENS = {"trader": ACME, "member": BANK, "desk": DESK}


@pytest.fixture
async def whole():
    """An exchange with its gateway."""
    async with wired(gateways=True) as wire:
        yield wire


@pytest.mark.parametrize("role", [*TOKENS, "second desk"])
async def test_a_role_is_denied_exactly_the_rpcs_that_are_not_its_own(whole, role):
    token = TOKENS.get(role) or await whole.port("", "second", role=ROLE_TRADE_DESK)
    codes = {name: (await whole.call(name, token)).code for name in METHODS}
    denied = {name: code == Code.PERMISSION_DENIED for name, code in codes.items()}
    assert denied == {
        name: role.split()[-1] not in roles
        for roles, names in CALLERS.items()
        for name in names.split()
    }
    assert not {Code.UNAUTHENTICATED, Code.UNIMPLEMENTED, Code.INTERNAL} & set(codes.values())


async def test_no_rpc_answers_without_a_good_token(whole):
    second_desk = await whole.port("", "second", role=ROLE_TRADE_DESK)
    for port in ("ACME/main", "BANK/main", "/second"):
        await whole.ok("RevokePort", port=port)
    wrong = ["", "wrong", SANDBOX_DESK_TOKEN, RIVAL[:-1], hash_token(RIVAL).hex()]
    for token in [*wrong, ACME, BANK, second_desk]:
        for name in METHODS:
            answer = await whole.call(name, token)
            assert (answer.code, answer.replies) == (Code.UNAUTHENTICATED, []), (name, token)


async def test_an_exchange_without_its_gateway_says_so(wire):
    for name in ("GetGateway", "CatchUp", "DropSession", "LosePackets"):
        answer = await wire.call(name, DESK)
        assert (answer.code, answer.reason) == (Code.FAILED_PRECONDITION, "no_gateway")


@pytest.mark.parametrize("shard", [None, 0])
@pytest.mark.parametrize("role", ["trader", "desk"])
async def test_the_trade_stream_forbids_each_command_of_another_role(wire, role, shard):
    kinds = [kind.name for kind in api.Command.DESCRIPTOR.oneofs_by_name["command"].fields]
    commands = [{kind: {"request_id": kind}} for kind in kinds]
    answer = await wire.call("Trade", TOKENS[role], commands=commands, shard=shard)
    assert {one.request_id: one.rejection.reason == "forbidden" for one in answer.outcomes} == {
        kind: sender != role for sender, kinds in SENDERS.items() for kind in kinds.split()
    }


async def test_health_and_reflection_need_no_token_and_show_no_service_left_out(wire):
    served = set()
    for channel in wire.channels.values():
        health = await health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert health.status == health.SERVING
        ask = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo
        async for reply in ask([reflection_pb2.ServerReflectionRequest(list_services="")]):
            served |= {service.name for service in reply.list_services_response.service}
    assert served == {method.containing_service.full_name for method in METHODS.values()} | {
        "grpc.health.v1.Health",
        "grpc.reflection.v1alpha.ServerReflection",
    }


async def test_revoking_a_port_ends_its_idle_streams_and_no_others(wire):
    async def idle_streams(token):
        trade = wire.open("Trade", token)
        await trade.write(orders(1))
        await trade.read()
        streams = {
            wire.open("StreamReports", token): 4,
            wire.open("StreamMarketData", token, symbol="FBT/X6"): 1,
            wire.open("StreamAlerts", token): 1,
            wire.open("StreamClock", token): 1,
        }
        for stream, opening in streams.items():
            assert len((await drain(stream, opening)).replies) == opening
        return [trade, *streams]

    kept, revoked = await idle_streams(RIVAL), await idle_streams(ACME)
    await wire.ok("RevokePort", port="ACME/main")
    for answer in await asyncio.gather(*map(drain, revoked)):
        assert (answer.code, answer.replies) == (Code.UNAUTHENTICATED, [])
    await kept[0].write(orders(1))
    assert (await kept[0].read()).outcomes[0].status == api.ORDER_STATUS_OPEN
    assert not any(stream.done() for stream in kept)


async def test_no_token_is_stored_logged_or_sent_back(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    async with wired(data=tmp_path) as wire:
        await wire.ok("PlaceOrder", ACME, **order())
        port = {"firm": "ACME", "name": "second"}
        answers = [
            await wire.call("OpenPort", DESK, request_id=str(index), token=token, **port)
            for index, token in enumerate([ACME, DESK, "secret-of", ACME + "é", ACME + "2"])
        ]
        assert [answer.code == Code.OK for answer in answers] == [False] * 4 + [True]
        await wire.ok("OpenBoeSession", firm="ACME", password="Secret7890")
        for token in (DESK, ACME, BANK, "secret-of-nobody"):
            answers += [await wire.call(name, token) for name in METHODS]
    stored = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert hash_token(ACME) in stored["journal.sqlite"]
    assert hash_token(ACME) in stored["snapshots.sqlite"]
    assert not any(b"secret-of" in content for content in stored.values())
    assert not any(b"Secret7890" in content for content in stored.values())
    assert caplog.text
    assert "Secret7890" not in caplog.text + str(answers)
    assert "secret-of" not in caplog.text + str(answers)
    sent = b"".join(reply.SerializeToString() for answer in answers for reply in answer.replies)
    assert hash_token(ACME) not in sent
