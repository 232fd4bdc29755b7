"""A service on a real socket: its port, its health, and what a failed call tells the client."""

import socket
from contextlib import AsyncExitStack

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

from lasalle_proto.v1 import session_pb2
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_rulebook import RulebookError
from lasalle_runtime.errors import LogError, Refusal, StartupError
from lasalle_runtime.journal.node import Node
from lasalle_runtime.names import SESSION
from lasalle_runtime.serving.access import TRADE_DESK
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.serving.server import LIVENESS, NOT_SERVING, SERVING, Server, Service
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.sqlite import open_embedded
from tests.support.counting import Counter, running

Code = grpc.StatusCode
DESK = [("authorization", "Bearer sandbox-desk")]


class FailingApi:
    """Answers every RPC of the session service by raising its error."""

    error = None

    def __getattr__(self, name):
        return self._fail

    @rpc(TRADE_DESK)
    async def _fail(self, request, caller):
        raise self.error


def build(host):
    descriptor = session_pb2.DESCRIPTOR.services_by_name["SessionService"]
    return Service(descriptor, FailingApi(), [Node(host, SESSION, Counter)])


@pytest.fixture
async def backend(tmp_path):
    opened = open_embedded(tmp_path, durable=False)
    yield opened
    await opened.close()


@pytest.fixture
async def server(backend):
    server = Server(SESSION, build, Settings(port=0), backend)
    await server.start()
    await server.ready()
    yield server
    await server.stop()


@pytest.fixture
async def channel(server):
    async with grpc.aio.insecure_channel(f"127.0.0.1:{server.port}") as channel:
        yield channel


async def failure(channel, request=b"", metadata=DESK):
    call = channel.unary_unary("/lasalle_proto.v1.SessionService/GetClock")
    with pytest.raises(grpc.aio.AioRpcError) as raised:
        await call(request, metadata=metadata)
    rejection = Rejection.FromString(raised.value.trailing_metadata()["lasalle-rejection-bin"])
    assert rejection.message in raised.value.details()
    return raised.value.code(), rejection.reason, rejection.message


async def test_a_port_that_another_program_has_is_refused(backend):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(StartupError, match=f"^Cannot listen on 127.0.0.1:{port}: .*in use"):
            Server(SESSION, build, Settings(port=port), backend)


async def test_two_servers_never_share_a_port(server, backend):
    with pytest.raises(StartupError, match="Cannot listen on"):
        Server(SESSION, build, Settings(port=server.port), backend)


async def test_a_missing_certificate_is_named(backend, tmp_path):
    missing = tmp_path / "missing.pem"
    with pytest.raises(StartupError, match=f"Cannot read {missing}: No such file"):
        Server(SESSION, build, Settings(port=0, tls_certificate=missing, tls_key=missing), backend)


async def test_a_replaced_server_is_alive_but_not_ready_and_says_why(server, channel, backend):
    health = HealthStub(channel)
    statuses = health.Watch(HealthCheckRequest())
    assert (await statuses.read()).status == SERVING
    async with AsyncExitStack() as stack:
        rival = Server(SESSION, build, Settings(port=0), backend)
        stack.push_async_callback(rival.kill)
        await stack.enter_async_context(running(*rival.service.nodes))
        with pytest.raises(StartupError, match="Another process has taken over the session"):
            await server.wait()
    assert (await statuses.read()).status == NOT_SERVING
    assert (await health.Check(HealthCheckRequest(service=LIVENESS))).status == SERVING


@pytest.mark.parametrize(
    ("error", "code", "reason"),
    [
        (Refusal("unknown_firm", "There is no firm 'É'."), Code.NOT_FOUND, "unknown_firm"),
        (Refusal("halted", "It is halted.", "Rule 417A"), Code.FAILED_PRECONDITION, "halted"),
        (Refusal("halted", "\N{BANK}" * 5000), Code.FAILED_PRECONDITION, "halted"),
        (RulebookError("That is not a date."), Code.INVALID_ARGUMENT, "invalid_request"),
        (LogError("secret"), Code.UNAVAILABLE, "unavailable"),
        (KeyError("secret"), Code.INTERNAL, "internal"),
    ],
)
async def test_an_error_becomes_a_status_and_leaks_nothing(server, channel, error, code, reason):
    server.service.api.error = error
    *status, message = await failure(channel)
    assert status == [code, reason]
    assert "secret" not in message


@pytest.mark.parametrize("value", ["", "sandbox-desk", "Bearer ", "Bearer wrong"])
async def test_a_call_without_a_good_token_is_refused(channel, value):
    code, reason, _ = await failure(channel, metadata=[("authorization", value)])
    assert (code, reason) == (Code.UNAUTHENTICATED, "unauthenticated")


async def test_bytes_that_are_no_request_are_refused(channel):
    assert await failure(channel, b"\xff\xff") == (
        Code.INVALID_ARGUMENT,
        "invalid_request",
        "The request is not a GetClockRequest message.",
    )
