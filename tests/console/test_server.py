"""The console's server, without a browser."""

import asyncio
import re
import socket
import sys
from functools import partial
from pathlib import Path

import aiohttp
import pytest

import lasalle
from lasalle.console import gateway, server, serving
from lasalle_matching import feed
from lasalle_runtime.errors import StartupError
from tests.support.exchanges import exchange_at

ORDER = {"symbol": "VX/U6", "side": "buy", "quantity": 5, "price": "17.90"}
STATIC = Path(server.__file__).with_name("static")


@pytest.fixture
async def console(console_at):
    async with console_at() as console:
        yield console


async def fetch(method, url, **options):
    async with aiohttp.request(method, url, **options) as response:
        is_json = response.content_type == "application/json"
        return response, await (response.json() if is_json else response.text())


async def post(console, name, body=None, *, token="sandbox-demo", headers=(), data=None):
    headers = ({"Authorization": f"Bearer {token}"} if token else {}) | dict(headers)
    content = {"json": body or {}} if data is None else {"data": data}
    response, reply = await fetch("POST", f"{console.url}api/{name}", headers=headers, **content)
    return response.status, reply.get("result", reply.get("refusal"))


async def until(ask, holds):
    async with asyncio.timeout(20):
        while not holds(answer := (await ask())[1]):
            pass
    return answer


async def test_prices_and_ids_are_strings(console):
    _, outcome = await post(console, "place", ORDER)
    _, account = await post(console, "account")
    (order,) = await console.demo.orders()
    assert outcome["order_id"] == account["orders"][0]["order_id"] == str(order.order_id)
    assert account["orders"][0]["price"] == "17.90"


async def test_a_refusal_has_its_reason_rule_and_message(console):
    with pytest.raises(lasalle.Rejected) as caught:
        await console.demo.buy("VX/U6", 5, "17.93")
    expected = {name: getattr(caught.value, name) for name in ("reason", "rule", "message")}
    assert await post(console, "place", ORDER | {"price": "17.93"}) == (200, expected)


@pytest.mark.parametrize("token", [None, "not-a-known-token"])
async def test_a_missing_or_wrong_token_is_refused(console, token):
    for name, body in [("place", ORDER), ("market", {"product": "VX", "symbol": "VX/U6"})]:
        status, refusal = await post(console, name, body, token=token)
        assert (status, refusal["reason"]) == (401, "unauthenticated")


async def test_a_revoked_token_stops_working_at_once(console):
    market = {"product": "VX", "symbol": "VX/U6"}
    assert (await post(console, "market", market))[0] == 200
    await console.exchange.desk.revoke_port("DEMO/sandbox")
    assert (await post(console, "market", market))[0] == 401


async def test_a_trader_cannot_act_as_the_trade_desk_or_for_another_firm(console):
    before = await console.exchange.clock.read()
    for name, body in {
        "halt": {"product": "VX"},
        "resume": {"product": "VX"},
        "advance_to": {"time": "2026-09-07 10:31"},
        "next_boundary": {},
        "set_speed": {"speed": 60},
        "kill": {"firm": "OTHER"},
        "account": {"firm": "OTHER"},
    }.items():
        status, refusal = await post(console, name, body)
        assert (name, status, refusal["reason"]) == (name, 403, "forbidden")
    assert await console.exchange.clock.read() == before


async def test_another_origin_is_refused(console):
    for origin in ("http://elsewhere.example", "null", "http://127.0.0.1:1"):
        assert (await post(console, "place", ORDER, headers={"Origin": origin}))[0] == 403
    assert await console.demo.orders() == []
    own = {"Origin": console.url.rstrip("/")}
    assert (await post(console, "place", ORDER, headers=own))[0] == 200


async def test_a_rebound_name_gets_neither_the_page_nor_the_tokens(console):
    for path in ("", "api/sandbox"):
        for host, status in {
            "elsewhere.example:7404": 403,
            "127.0.0.1.elsewhere.example": 403,
            "[": 403,
            "localhost:7404": 200,
        }.items():
            headers = {"Host": host, "Origin": f"http://{host}"}
            response, _ = await fetch("GET", console.url + path, headers=headers)
            assert (host, response.status) == (host, status)


async def test_an_oversized_body_is_refused(console):
    status, refusal = await post(console, "place", ORDER | {"symbol": "V" * server.MAX_BODY_BYTES})
    assert (status, refusal["message"]) == (413, "A request has at most 8192 bytes.")


async def test_a_malformed_body_is_refused(console):
    for data in (b"", b"{", b"[]", b"\xff\xfe", b"[" * 5000, b'{"symbol": "\\ud800"}'):
        status, refusal = await post(console, "place", data=data)
        assert (status, refusal["reason"]) == (400, "invalid_request")


async def test_a_bad_argument_is_named(console):
    for change, cause in [
        ({"price": 17.9}, "price"),
        ({"price": "cheap"}, "not a price"),
        ({"quantity": 2**70}, "quantity"),
        ({"quantity": True}, "quantity"),
        ({"side": "both"}, "side"),
        ({"colour": "red"}, "colour"),
        ({"visit": 1}, "visit"),
    ]:
        status, refusal = await post(console, "place", ORDER | change)
        assert status == 400
        assert cause in refusal["message"]
    assert await console.demo.orders() == []


async def test_only_its_own_calls_and_files_are_served(console):
    assert (await post(console, "_if_any"))[0] == 404
    assert (await fetch("GET", console.url + "..%2Fserver.py"))[0].status == 404


async def test_every_response_has_the_content_security_policy(console):
    for path in ("", "main.js", "missing"):
        response, _ = await fetch("GET", console.url + path)
        policy = response.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy


def test_no_script_writes_markup():
    scripts = "".join(path.read_text() for path in STATIC.glob("*.js"))
    assert "textContent" in scripts
    assert not re.search("innerHTML|outerHTML|insertAdjacentHTML|document.write", scripts)


async def test_the_console_never_triggers_cancel_on_disconnect(console):
    await console.demo.configure_port(lasalle.PortSettings(cancel_on_disconnect="all"))
    async with serving(console.stack.address, port=0) as console.url:
        await post(console, "place", ORDER)
    await console.exchange.clock.advance_to("2026-09-07 10:01")
    assert len(await console.demo.orders()) == 1


async def test_a_long_journal_is_replayed_from_a_sequence_number_that_was_given_out(
    monkeypatch, console_at
):
    monkeypatch.setattr(feed, "HISTORY_ENTRIES", 4)
    async with console_at() as console:
        given = []
        async with await console.demo.market_data(product="VX") as updates:
            await updates.next()
            for quantity in range(1, 5):
                await console.demo.buy("VX/U6", quantity, "17.90")
                await console.other.sell("VX/U6", quantity, "17.90")
                given += [(await updates.next()).cursor for _ in range(2)]
        async with await console.demo.market_data(product="VX") as late:
            assert (await late.next()).earlier == given[-4]
        ask = partial(post, console, "market", {"product": "VX", "symbol": "VX/U6"})
        market = await until(ask, lambda market: len(market["trades"]) > 1)
        assert [trade["quantity"] for trade in market["trades"]] == [3, 4]


async def test_the_tape_has_earlier_trades_and_follows_a_bust(console):
    await console.demo.buy("VX/U6", 5, "17.90")
    (fill,) = (await console.other.sell("VX/U6", 2, "17.90")).fills

    def ask():
        return post(console, "market", {"product": "VX", "symbol": "VX/U6"})

    market = await until(ask, lambda market: market["trades"])
    assert [(each["quantity"], each["price"]) for each in market["trades"]] == [(2, "17.90")]
    await console.exchange.desk.bust(fill.trade_id, "25")
    market = await until(ask, lambda market: market["trades"][0]["action"] == "busted")
    (quote,) = (each for each in market["quotes"] if each["symbol"] == "VX/U6")
    assert (quote["bid"], quote["ask"], quote["last"]) == ("17.90", None, None)


async def test_the_watch_least_recently_read_is_closed(console, monkeypatch):
    monkeypatch.setattr(gateway, "MAX_WATCHES", 2)
    way = gateway.Gateway(console.stack.address, None)
    visit = await way.visit("sandbox-demo")
    watches = [await visit.watch(product) for product in ("VX", "VXM", "VX", "IBHY")]
    assert [watch.ended for watch in watches] == [False, True, False, False]
    await way.close()
    assert all(watch.ended for watch in watches)


async def test_a_taken_port_is_one_sentence():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(StartupError, match=f"^Cannot listen on 127.0.0.1:{port}: "):
            async with serving(f"127.0.0.1:{port}", port=port):
                pass


async def test_sandbox_tokens_are_not_offered_beyond_loopback(console):
    tokens = {"Trade Desk": "sandbox-desk"}
    with pytest.raises(StartupError, match="only on loopback"):
        async with serving(console.stack.address, host="0.0.0.0", port=0, sandbox_tokens=tokens):
            pass


@pytest.mark.parametrize(
    ("desk_token", "labels"), [(None, ["Trade Desk", "DEMO", "OTHER"]), ("s" * 32, [])]
)
async def test_the_command_offers_tokens_only_in_the_sandbox(desk_token, labels):
    async with exchange_at("2026-09-07 10:00", desk_token=desk_token) as (stack, _):
        command = ["-m", "lasalle", "console", "--address", stack.address, "--port", "0"]
        process = await asyncio.create_subprocess_exec(
            sys.executable, *command, stdout=asyncio.subprocess.PIPE
        )
        try:
            url = (await process.stdout.readline()).split()[-1].decode()
            _, reply = await fetch("GET", url + "api/sandbox")
        finally:
            process.terminate()
            status = await process.wait()
    assert [each["label"] for each in reply["result"]] == labels
    assert status == 0
