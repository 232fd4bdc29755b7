"""The risk service on a real socket, with nodes on the shards' journals that only report."""

import re
from contextlib import AsyncExitStack

import grpc
import pytest

from lasalle_proto.v1 import risk_pb2, risk_pb2_grpc
from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, Rejection
from lasalle_proto.v1.journal_pb2 import RiskRecord
from lasalle_risk.service import build
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.journal.node import Host
from lasalle_runtime.names import RISK
from lasalle_runtime.serving.server import Server
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.sqlite import open_embedded
from tests.support.counting import bystanding_shards, closed_after, running

METHODS = risk_pb2.DESCRIPTOR.services_by_name["RiskService"].methods_by_name


class Risk:
    """Calls are made as a port, whose token is its id made long enough."""

    def __init__(self, backend):
        self.backend = backend
        self.settings = Settings(port=0, desk_token=self.token("/desk"))
        self.shards = bystanding_shards(Host(self.settings, backend, ":0"))

    @staticmethod
    def token(port):
        return f"the secret token of {port}"

    async def start(self):
        self.server = Server(RISK, build, self.settings, self.backend)
        await self.server.start()
        await self.server.ready()
        self.channel = grpc.aio.insecure_channel(f"127.0.0.1:{self.server.port}")

    async def kill(self):
        await self.channel.close()
        await self.server.kill()

    def call(self, caller, method, /, **fields):
        request = getattr(risk_pb2, METHODS[method].input_type.name)(**fields)
        stub = getattr(risk_pb2_grpc.RiskServiceStub(self.channel), method)
        return stub(request, metadata=[("authorization", f"Bearer {self.token(caller)}")])

    def desk(self, method, /, **fields):
        return self.call("/desk", method, **fields)

    def open_port(self, port, **fields):
        firm, name = port.split("/")
        return self.desk("OpenPort", firm=firm, name=name, **{"token": self.token(port), **fields})

    async def refused(self, call, reason, text=""):
        """Awaits a call that must be refused, and must publish nothing."""
        before = await self.records()
        with pytest.raises(grpc.aio.AioRpcError) as raised:
            await call
        sent = raised.value.trailing_metadata()["lasalle-rejection-bin"]
        rejection = Rejection.FromString(sent)
        assert rejection.reason == reason, rejection.message
        assert re.search(text, rejection.message)
        assert await self.records() == before
        return rejection

    async def records(self):
        log = self.backend.log
        entries = read_entries(log, RISK, 0, await log.end(RISK) - 1)
        return [RiskRecord.FromString(one) async for _, entry in entries for one in entry.records]

    async def last_record(self):
        return (await self.records())[-1]


@pytest.fixture
async def risk(tmp_path):
    """BANK clears for itself and for ACME; RIVAL clears for itself and is unlimited."""
    async with AsyncExitStack() as stack:
        backend = await stack.enter_async_context(
            closed_after(open_embedded(tmp_path, durable=False))
        )
        risk = Risk(backend)
        await stack.enter_async_context(running(*risk.shards))
        await risk.start()
        stack.push_async_callback(risk.kill)
        await risk.desk("CreateFirm", firm={"name": "BANK"})
        acme = {"name": "ACME", "clearing_member": "BANK", "efids": ["A1", "A2"]}
        await risk.desk("CreateFirm", firm=acme)
        await risk.desk("CreateFirm", firm={"name": "RIVAL"}, unlimited=True)
        for firm in ("BANK", "ACME", "RIVAL"):
            await risk.open_port(f"{firm}/trader")
            await risk.open_port(f"{firm}/clearing", role=ROLE_CLEARING_MEMBER)
        yield risk
