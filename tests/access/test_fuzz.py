import logging
import os
import re
from contextlib import aclosing
from random import Random

import pytest

from lasalle.stack import StackOptions
from lasalle.stack.plan import Plan
from lasalle.stack.sandbox import Sandbox
from tests.support.fuzz import damaged, fill
from tests.support.wire import (
    ACME,
    BANK,
    BUY,
    DESK,
    METHODS,
    RIVAL,
    SELL,
    START,
    Code,
    journal_faults,
    order,
    request_type,
    wired,
)

SEEDS = range(int(os.environ.get("LASALLE_TEST_FUZZ_SEEDS", "1")))
ROUNDS = 25
SESSION = "ACME/boe-1"
CLEAR = {
    Code.OK,
    Code.INVALID_ARGUMENT,
    Code.NOT_FOUND,
    Code.FAILED_PRECONDITION,
    Code.PERMISSION_DENIED,
    Code.RESOURCE_EXHAUSTED,
}
EXCEPTION_TEXT = re.compile(r"Traceback|[a-z]Error\b|Exception|<class |\.py\b|object at 0x")


@pytest.fixture
async def wire():
    """An exchange that takes faults and resets, so that their own checks are reached."""
    options = {"allow_faults": True, "gateways": True}
    plan = Plan(StackOptions(at=START, desk_token=DESK, **options))
    async with wired(**options) as wire, aclosing(Sandbox(wire.stack, plan)) as sandbox:
        await sandbox.set_up(plan)
        await wire.ok("OpenBoeSession", firm="ACME", password="Secret7890")
        yield wire


async def check(wire, name, token, request):
    answer = await wire.call(name, token, request)
    said = [answer.details, *(outcome.rejection.message for outcome in answer.outcomes)]
    clear = answer.code in CLEAR and (answer.code == Code.OK or answer.rejection.message)
    if not clear or EXCEPTION_TEXT.search(" ".join(said)):
        pytest.fail(f"{name} {str(request)[:1500]} got {answer.code}: {set(said)}")
    return answer


async def check_still_sound(wire, caplog):
    """A new firm can trade a product that was left alone, and every service can recover."""
    await wire.ok("SetClockSpeed", speed=0)
    for service in list(wire.stack.runners):
        await wire.stack.crash(service)
    now = await wire.ok("GetClock")
    days = {"first_date": now.business_day, "last_date": f"{now.business_day[:4]}-12-31"}
    periods = (await wire.ok("GetHours", product="IBHY", **days)).periods
    opening = next(one for one in periods if one.start > now.time and "REGULAR" in str(one))
    await wire.ok("AdvanceClock", time=opening.start + 60 * 10**9)
    symbol = (await wire.ok("ListContracts", product="IBHY")).contracts[-1].symbol
    token = await wire.firm("AFTERWARDS")
    await wire.ok("PlaceOrder", token, **order(BUY, 1, 1_500_000, symbol))
    assert (await wire.ok("PlaceOrder", token, **order(SELL, 1, 1_500_000, symbol))).filled == 1
    assert await journal_faults(wire.stack.backend.log) == {}
    assert [one.getMessage() for one in caplog.records if one.levelno >= logging.WARNING] == []


@pytest.mark.parametrize("seed", SEEDS)
async def test_extreme_values_and_random_bytes_on_every_rpc_harm_nothing(wire, caplog, seed):
    random, accepted = Random(seed), set()
    # A reset would delete the firms. It has a test of its own.
    names = [name for name in METHODS if name != "Reset"]
    for _ in range(ROUNDS):
        for name in random.sample(names, len(names)):
            request = fill(request_type(name)(), random, random.choice([0, 0.1, 0.3]))
            if name == "Trade" and random.random() < 0.3:
                # For a port that it has not heard of, a shard has the gateway try again.
                request.port, request.shard = SESSION, 0
            elif name == "Trade":
                request.ClearField("port")
                request.ClearField("logged_in")
            if random.random() < 0.15:
                request = damaged(request.SerializeToString(), random)
            for token in random.sample([ACME, RIVAL, BANK, DESK], 4):
                answer = await check(wire, name, token, request)
                if answer.code != Code.PERMISSION_DENIED:
                    break
            if answer.code == Code.OK and not answer.reason:
                accepted.add(name)
            if name == "StartOutage":
                await wire.ok("EndOutage", service="settlement")
        await wire.ok("Resume", product="VX")
    assert len(accepted) > len(METHODS) * 3 // 4, "Too little got past the first check."
    await check_still_sound(wire, caplog)


@pytest.mark.parametrize("seed", SEEDS)
async def test_extreme_commands_among_good_ones_on_the_trade_stream_harm_nothing(
    wire, caplog, seed
):
    random, fills = Random(seed), 0
    for _ in range(ROUNDS * 4):
        message = request_type("Trade")(shard=random.choice([None, 0, 0, 2]))
        for _ in range(40):
            command = message.commands.add()
            target = command.new_order if random.random() < 0.3 else command
            fill(target, random, random.choice([0, 0.05, 0.2]))
            kind = command.WhichOneof("command")
            if kind and random.random() < 0.9:
                getattr(command, kind).ClearField("request_id")
            if message.ByteSize() > 900_000:
                del message.commands[-1]
        token = random.choice([ACME, RIVAL] * 2 + [DESK] * 2)
        if token == DESK and message.HasField("shard") and random.random() < 0.6:
            message.port = SESSION
            for command in message.commands:
                if random.random() < 0.8:
                    command.ClearField("refusal")
        answer = await check(wire, "Trade", token, message)
        assert len(answer.outcomes) == len(message.commands)
        fills += sum(len(outcome.fills) for outcome in answer.outcomes)
        await check(wire, "Trade", ACME, damaged(message.SerializeToString(), random))
    assert fills > 10, "Too little got past the first check."
    await check_still_sound(wire, caplog)


@pytest.mark.parametrize("seed", SEEDS)
async def test_a_reset_with_extreme_values_is_refused_or_leaves_a_sound_exchange(
    wire, caplog, seed
):
    random, codes = Random(seed), set()
    for _ in range(ROUNDS):
        request = fill(request_type("Reset")(), random, 0.3)
        for part in random.sample(["settlements", "market", "notices", "at", "speed"], 3):
            request.ClearField(part)
        codes.add((await check(wire, "Reset", DESK, request)).code)
    assert {Code.OK, Code.INVALID_ARGUMENT} <= codes
    await check_still_sound(wire, caplog)
