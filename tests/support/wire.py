"""Calls any RPC of a running exchange by name, with no client library in between."""

import asyncio
import uuid
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field

import grpc
from google.protobuf.message_factory import GetMessageClass

from lasalle.stack import Stack, StackOptions, running
from lasalle.stack.runners import InProcess
from lasalle.stack.storage import Storage
from lasalle.verify import verify
from lasalle_proto.v1 import gateway_pb2, risk_pb2, session_pb2, settlement_pb2, testing_pb2
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, ROLE_TRADER, Rejection
from lasalle_rulebook.times import iso_time, parse_time
from lasalle_runtime.names import ALL_JOURNALS, GATEWAY, SERVICES
from lasalle_runtime.settings import load_settings
from lasalle_runtime.storage.deployed import open_deployed
from tests.support.exchanges import destroy

Code = grpc.StatusCode
BUY, SELL = api.SIDE_BUY, api.SIDE_SELL
START = parse_time("2026-10-28 10:00")
DESK = "secret-of-the-trade-desk"
# Only a call that hangs meets it.
DEADLINE_SECONDS = 120
METHODS = {
    method.name: method
    for module in (session_pb2, api, risk_pb2, settlement_pb2, testing_pb2, gateway_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
ENDLESS = {"StreamReports", "StreamMarketData", "StreamAlerts", "StreamClock"}
PRICES = {"VX/X6": 180_000, "VX/Z6": 185_000, "VXM/X6": 180_000, "FBT/X6": 810_000_000}


def token_of(port):
    return f"secret-of-the-port-{port}"


def request_type(name):
    return GetMessageClass(METHODS[name].input_type)


def order(side=BUY, quantity=1, price=180_000, symbol="VX/X6", **terms):
    return {"symbol": symbol, "side": side, "quantity": quantity, "price": price, **terms}


def orders(count, **terms):
    return api.Commands(commands=[api.Command(new_order=order(**terms))] * count)


@dataclass
class Answer:
    code: Code = Code.OK
    details: str = ""
    rejection: Rejection = field(default_factory=Rejection)
    replies: list = field(default_factory=list)

    @property
    def outcomes(self):
        if self.replies and isinstance(self.replies[0], api.Outcomes):
            return [outcome for reply in self.replies for outcome in reply.outcomes]
        return [reply for reply in self.replies if isinstance(reply, api.Outcome)]

    @property
    def reason(self):
        """Of the status, or else of the first outcome. Empty if it was not refused."""
        return self.rejection.reason or next((one.rejection.reason for one in self.outcomes), "")

    def fail(self, error):
        """Takes the status of a call that has failed."""
        self.code, self.details = error.code(), error.details()
        packed = dict(iter(error.trailing_metadata() or ())).get("lasalle-rejection-bin")
        self.rejection = Rejection.FromString(packed or b"")


def _start(channel, name, token, request):
    """Starts a call on a channel of either kind, blocking or asyncio."""
    method = METHODS[name]
    kinds = ["stream" if one else "unary" for one in (name == "Trade", method.server_streaming)]
    start = getattr(channel, "_".join(kinds))(
        f"/{method.containing_service.full_name}/{name}",
        lambda sent: sent if isinstance(sent, bytes) else sent.SerializeToString(),
        GetMessageClass(method.output_type).FromString,
    )
    metadata = [("authorization", f"Bearer {token}")] if token else []
    return start(request, metadata=metadata, timeout=DEADLINE_SECONDS, wait_for_ready=True)


async def drain(call, most=None):
    """What a call answers until it ends, or until it has given that many messages."""
    answer = Answer()
    try:
        if hasattr(call, "read"):
            while len(answer.replies) != most and (reply := await call.read()) is not grpc.aio.EOF:
                answer.replies.append(reply)
        else:
            answer.replies.append(await call)
    except grpc.aio.AioRpcError as error:
        answer.fail(error)
    return answer


async def until(condition):
    async with asyncio.timeout(DEADLINE_SECONDS):
        while not await condition():  # noqa: ASYNC110 (nothing announces the change)
            await asyncio.sleep(0.02)


class Wire:
    def __init__(self, addresses, options=(), stack=None):
        self.stack = stack
        self._addresses = addresses
        self._options = [
            ("grpc.enable_http_proxy", 0),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 100),
            *options,
        ]
        self.channels = {
            name: grpc.aio.insecure_channel(address, self._options)
            for name, address in addresses.items()
        }

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        for channel in self.channels.values():
            await channel.close()

    def open(self, name, token, request=None, /, **fields):
        """The call itself. A request is a message, bytes or fields; Trade is written to later."""
        service = METHODS[name].containing_service.name.removesuffix("Service").lower()
        if name != "Trade" and request is None:
            request = request_type(name)(**fields)
        return _start(self.channels.get(service) or self.channels["session"], name, token, request)

    async def call(self, name, token, request=None, /, **fields):
        """The whole answer, or the first message of a stream that has no end."""
        if name == "Trade":
            return await self.trade(token, api.Commands(**fields) if request is None else request)
        call = self.open(name, token, request, **fields)
        answer = await drain(call, 1 if name in ENDLESS else None)
        call.cancel()
        return answer

    async def trade(self, token, *messages):
        """Sends the messages on one Trade stream, and returns its whole answer.

        It uses gRPC's blocking client. When a write meets a stream that the server has just ended,
        the asyncio one reports INTERNAL in place of the server's status.
        """

        def converse():
            answer = Answer()
            with grpc.insecure_channel(self._addresses["matching"], self._options) as channel:
                try:
                    for reply in _start(channel, "Trade", token, iter(messages)):
                        answer.replies.append(reply)
                except grpc.RpcError as error:
                    answer.fail(error)
            return answer

        return await asyncio.to_thread(converse)

    async def ok(self, name, token=DESK, /, **fields):
        """The reply of a call that must not be refused."""
        answer = await self.call(name, token, request_type(name)(**fields))
        assert (answer.code, answer.reason) == (Code.OK, ""), answer
        return answer.replies[0]

    async def firm(self, name, clearing_member="", role=ROLE_TRADER):
        """Makes a firm with the port NAME/main, and returns that port's token."""
        firm = {"name": name, "clearing_member": clearing_member}
        await self.ok("CreateFirm", firm=firm, unlimited=True)
        return await self.port(name, "main", role=role)

    async def port(self, firm, name, **terms):
        token = token_of(f"{firm}/{name}")
        await self.ok("OpenPort", firm=firm, name=name, token=token, **terms)
        return token

    async def open_orders(self, token):
        answer = await self.call("ListOrders", token)
        assert answer.code == Code.OK, answer
        return [one for page in answer.replies for one in page.orders]

    async def populate(self):
        """Prices, the firms ACME and RIVAL, and BANK, which clears for ACME alone."""
        prices = [{"symbol": symbol, "price": price} for symbol, price in PRICES.items()]
        await self.ok("LoadPriorPrices", prices=prices)
        await self.firm("BANK", role=ROLE_CLEARING_MEMBER)
        await self.firm("ACME", "BANK")
        await self.firm("RIVAL")


ACME, RIVAL, BANK = (token_of(f"{firm}/main") for firm in ("ACME", "RIVAL", "BANK"))


@asynccontextmanager
async def wired(**options):
    """A populated exchange in regular hours."""
    async with AsyncExitStack() as exits:
        options = StackOptions(at=START, desk_token=DESK, **options)
        stack = await exits.enter_async_context(running(options))
        wire = await exits.enter_async_context(Wire(stack.addresses, stack=stack))
        await wire.populate()
        yield wire


async def journal_faults(log):
    journals = [one for one in ALL_JOURNALS if one != GATEWAY or await log.has(one)]
    findings = [await verify(log, journal, lambda *_: None) for journal in journals]
    return {finding.journal: finding.fault for finding in findings if finding.fault}


@asynccontextmanager
async def wired_on_kafka(kafka, redis_url):
    """As `wired`, with all four services in this process, where a test can reach their log."""
    settings = load_settings(
        at=iso_time(START),
        desk_token=DESK,
        kafka=kafka,
        redis=redis_url,
        namespace=f"wire-{uuid.uuid4().hex}",
    )
    backend = await open_deployed(settings)
    runners = {name: InProcess(name, backend) for name in SERVICES}
    stack = Stack(settings, Storage(backend, settings), runners)
    async with AsyncExitStack() as exits:
        exits.push_async_callback(destroy, backend)
        exits.push_async_callback(stack.stop, keep=False)
        await stack.start(dict.fromkeys(SERVICES, 0))
        wire = await exits.enter_async_context(Wire(stack.addresses, stack=stack))
        await wire.populate()
        yield wire
