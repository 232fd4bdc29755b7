"""What matching, risk and settlement can say of the directory, for when session is down."""

from collections.abc import Sequence
from typing import Any

from lasalle_proto.v1 import session_pb2
from lasalle_proto.v1.session_pb2 import Directory, GetDirectoryRequest
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_runtime.serving.access import ANYONE, Caller
from lasalle_runtime.serving.rpc import rpc

_SESSION_SERVICE = session_pb2.DESCRIPTOR.services_by_name["SessionService"]
GET_DIRECTORY = _SESSION_SERVICE.methods_by_name["GetDirectory"]


class PartialDirectory:
    def __init__(self, host: Host, nodes: Sequence[Node[Any]]) -> None:
        self._host = host
        self._nodes = nodes

    @rpc(*ANYONE)
    async def get_directory(self, request: GetDirectoryRequest, caller: Caller) -> Directory:
        host = self._host
        written = {node.journal for node in self._nodes if node.serving}
        return Directory(
            partial=True,
            shards=[host.address if journal in written else "" for journal in SHARD_JOURNALS],
            stack_id=host.settings.stack_id,
        )
