"""A bare grpc.aio server that reads each command and answers it. It writes its port."""

import asyncio
import sys
from collections.abc import AsyncIterator

import grpc

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime import event_loop


async def trade(messages: AsyncIterator[api.Commands], _: object) -> AsyncIterator[api.Outcomes]:
    async for message in messages:
        reply = api.Outcomes()
        for command in message.commands:
            request_id = command.new_order.request_id or command.cancel.request_id
            reply.outcomes.add(request_id=request_id)
        yield reply


async def main() -> None:
    handler: grpc.RpcMethodHandler[api.Commands, api.Outcomes] = (
        grpc.stream_stream_rpc_method_handler(
            trade, api.Commands.FromString, api.Outcomes.SerializeToString
        )
    )
    service = api.DESCRIPTOR.services_by_name["MatchingService"].full_name
    server = grpc.aio.server(
        handlers=[grpc.method_handlers_generic_handler(service, {"Trade": handler})]
    )
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(port, flush=True)
    await asyncio.to_thread(sys.stdin.read)
    await server.stop(None)


if __name__ == "__main__":
    event_loop.run(main())
