"""Wires the gateway service."""

import asyncio

from lasalle_gateway.api import GatewayApi
from lasalle_gateway.core import GatewayCore
from lasalle_gateway.merge import INPUTS
from lasalle_gateway.shell.line import Line
from lasalle_gateway.shell.ports import Ports, Server
from lasalle_gateway.shell.shift import Shift
from lasalle_proto.v1 import gateway_pb2
from lasalle_runtime.errors import Unavailable
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import GATEWAY
from lasalle_runtime.serving.server import Service


def build(host: Host) -> Service:
    ports = Ports(host.settings)
    node = Node(host, GATEWAY, GatewayCore, inputs=INPUTS)
    shifts = _Shifts(host, ports)
    node.on_term = shifts.begin
    return Service(
        gateway_pb2.DESCRIPTOR.services_by_name["GatewayService"],
        GatewayApi(host.settings, node, ports, shifts.present),
        [node],
        [shifts.run, lambda: ports.serve(shifts.serve)],
    )


class _Shifts:
    """Gives each term of the journal its shift. The ports stay open between them."""

    def __init__(self, host: Host, ports: Ports) -> None:
        self._host = host
        self._ports = ports
        self._present: Shift | None = None
        self._begun = asyncio.Event()

    def begin(self, term: Term[GatewayCore]) -> None:
        self._present = Shift(self._host, term, self._ports)
        self._host.traffic.lagging[GATEWAY] = self._present.is_behind
        self._begun.set()

    def present(self) -> Shift:
        if self._present is None:
            raise Unavailable("The gateway journal is being recovered.")
        return self._present

    async def run(self) -> None:
        while True:
            await self._begun.wait()
            self._begun.clear()
            shift = self.present()
            try:
                await shift.run()
            finally:
                if self._present is shift:
                    self._present = None
                    self._host.traffic.lagging.pop(GATEWAY, None)

    async def serve(self, server: Server, line: Line) -> None:
        """Answers a connection. During a recovery it is closed, so that the client tries again."""
        if self._present:
            await self._present.serve(server, line)
