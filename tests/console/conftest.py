"""A sandbox exchange with its console."""

from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

import lasalle
from lasalle.console import serving
from tests.support.exchanges import exchange_at

TOKENS = {"Trade Desk": "sandbox-desk", "DEMO": "sandbox-demo", "OTHER": "sandbox-other"}


@asynccontextmanager
async def _sandbox(at, **options):
    async with exchange_at(at, **options) as (stack, exchange):
        if not (await exchange.firms()).firms:
            for firm in ("DEMO", "OTHER"):
                await exchange.desk.create_firm(firm, unlimited=True)
                await exchange.desk.open_port(firm, "sandbox", TOKENS[firm])
        async with (
            lasalle.connect_async(stack.address, TOKENS["DEMO"], stream=False) as demo,
            lasalle.connect_async(stack.address, TOKENS["OTHER"], stream=False) as other,
        ):
            yield SimpleNamespace(stack=stack, exchange=exchange, demo=demo, other=other)


@asynccontextmanager
async def _console(at="2026-09-07 10:00", tokens=TOKENS):
    async with (
        _sandbox(at) as sandbox,
        serving(sandbox.stack.address, port=0, sandbox_tokens=tokens) as url,
    ):
        yield SimpleNamespace(url=url, **vars(sandbox))


@pytest.fixture
def sandbox_at():
    return _sandbox


@pytest.fixture
def console_at():
    return _console
