"""Serves the page's files, and answers its calls."""

import asyncio
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web
from pydantic import TypeAdapter, ValidationError

from lasalle.client.errors import ExchangeError, Rejected, Unavailable
from lasalle.console.commands import COMMANDS
from lasalle.console.connections import Connections
from lasalle.console.gateway import Gateway
from lasalle.console.guard import add_headers, same_origin_only
from lasalle.console.queries import QUERIES
from lasalle.console.wire import answer, refusal
from lasalle_rulebook.errors import quoted
from lasalle_runtime.addresses import is_loopback, join_address, reachable
from lasalle_runtime.errors import StartupError
from lasalle_runtime.serving.server import check_port

MAX_BODY_BYTES = 8192
IDLE_SECONDS = 75
SHUTDOWN_SECONDS = 0.5

_CALLS = {call.__name__: call for call in (*QUERIES, *COMMANDS)}
_ARGUMENTS = TypeAdapter(dict[str, Any])
# Any other refusal is the exchange's proper answer to a proper call, and so is sent as 200.
_STATUS_OF_REASON = {"unauthenticated": 401, "forbidden": 403}
# Not left to `mimetypes`, whose answers vary from machine to machine.
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@asynccontextmanager
async def serving(
    exchange_address: str,
    *,
    host: str = "127.0.0.1",
    port: int = 7404,
    sandbox_tokens: Mapping[str, str] | None = None,
    root_certificates: bytes | None = None,
    certified_names: Mapping[str, str] | None = None,
) -> AsyncIterator[str]:
    """Serves the console and gives its URL. Port 0 takes any free one.

    `sandbox_tokens`, by their labels, are handed to whoever opens the page. `certified_names`
    has the name in the exchange's certificate, by host, where that is not the host's own.
    """
    if sandbox_tokens and not is_loopback(host):
        raise StartupError("The console offers the sandbox's tokens only on loopback.")
    check_port(host, port)
    async with AsyncExitStack() as exits:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = exits.enter_context(socket.create_server((host, port), family=family))
        gateway = Gateway(exchange_address, root_certificates, certified_names)
        exits.push_async_callback(gateway.close)
        connections = Connections()
        exits.callback(connections.close)
        runner = web.AppRunner(
            _application(gateway, connections, host, dict(sandbox_tokens or {})),
            access_log=None,
            keepalive_timeout=IDLE_SECONDS,
            shutdown_timeout=SHUTDOWN_SECONDS,
        )
        await runner.setup()
        exits.push_async_callback(runner.cleanup)
        assert runner.server
        accept = partial(connections.accept, runner.server)
        exits.callback(
            (await asyncio.get_running_loop().create_server(accept, sock=listener)).close
        )
        yield f"http://{join_address(reachable(host), listener.getsockname()[1])}/"


def _application(
    gateway: Gateway, connections: Connections, host: str, sandbox_tokens: dict[str, str]
) -> web.Application:
    files = {
        path.name: (path.read_bytes(), _CONTENT_TYPES[path.suffix])
        for path in Path(__file__).with_name("static").iterdir()
        if path.suffix in _CONTENT_TYPES
    }

    async def send_file(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in files:
            raise web.HTTPNotFound
        body, content_type = files[name]
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    async def send_sandbox(_: web.Request) -> web.Response:
        return answer([{"label": name, "token": token} for name, token in sandbox_tokens.items()])

    async def send_answer(request: web.Request) -> web.Response:
        return await _answer(gateway, connections, request)

    application = web.Application(
        middlewares=[same_origin_only(host)], client_max_size=MAX_BODY_BYTES
    )
    application.on_response_prepare.append(add_headers)
    application.router.add_get("/", send_file)
    application.router.add_get("/{name}", send_file)
    application.router.add_get("/api/sandbox", send_sandbox)
    application.router.add_post("/api/{call}", send_answer)
    return application


async def _answer(gateway: Gateway, connections: Connections, request: web.Request) -> web.Response:
    name = request.match_info["call"]
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if name not in _CALLS:
        return refusal(404, "invalid_request", f"The console has no call {quoted(name)}.")
    if scheme != "Bearer" or not token:
        return refusal(401, "unauthenticated", "Send the header Authorization: Bearer TOKEN.")
    try:
        arguments = _ARGUMENTS.validate_json(await request.read())
        visit = await gateway.visit(token)
        connections.keep(request.protocol)
        return answer(await _CALLS[name](visit, **arguments))
    except web.HTTPRequestEntityTooLarge:
        return refusal(413, "invalid_request", f"A request has at most {MAX_BODY_BYTES} bytes.")
    except web.RequestPayloadError:
        return refusal(400, "invalid_request", "The body is not encoded as its headers say.")
    except ValidationError as error:
        first = error.errors()[0]
        subject = quoted(str(first["loc"][0])) if first["loc"] else "The body"
        return refusal(400, "invalid_request", f"{subject}: {first['msg']}.")
    except ValueError as error:
        return refusal(400, "invalid_request", str(error))
    except Rejected as error:
        status = _STATUS_OF_REASON.get(error.reason, 200)
        return refusal(status, error.reason, error.message, error.rule)
    except Unavailable as error:
        await gateway.forget()
        return refusal(503, "unavailable", str(error))
    except ExchangeError as error:
        return refusal(502, "unavailable", str(error))
