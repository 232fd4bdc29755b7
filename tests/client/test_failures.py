import asyncio

import pytest

import lasalle
from lasalle.stack import StackOptions, running
from lasalle_rulebook.times import parse_time
from tests.support.command import held_port


async def test_orders_sent_through_crashes_take_effect_once_and_in_order(stack, firm):
    futures = []

    async def keep_sending():
        while True:
            futures.extend(firm.buy("VX/X6", 1, 17) for _ in range(10))
            await asyncio.sleep(0.005)

    sending = asyncio.create_task(keep_sending())
    for _ in range(3):
        await asyncio.sleep(0)
        await futures[-1]
        await stack.crash("matching")
    sending.cancel()
    order_ids = [outcome.order_id for outcome in await asyncio.gather(*futures)]
    assert order_ids == sorted(order.order_id for order in await firm.orders())


async def test_a_call_waits_for_a_service_to_come_back(stack, exchange):
    _, reading = await asyncio.gather(
        stack.crash("session"), exchange.clock.advance_to("2026-10-28 17:00")
    )
    assert str(reading.business_day) == "2026-10-29"


async def test_when_the_exchange_has_gone_the_outcome_is_unknown():
    async with running(StackOptions(at=parse_time("2026-10-28 10:00"))) as stack:
        exchange = await lasalle.connect_async(stack.address, stack.desk_token, timeout=2)
        firm = await exchange.firm("ACME")
        await firm.buy("VX/X6", 1, 17)
        feed = await firm.reports()
    calls = [firm.buy("VX/X6", 1, 17), firm.cancel_all(), firm.book("VX/X6"), feed.next()]
    for error in await asyncio.gather(*calls, return_exceptions=True):
        assert isinstance(error, lasalle.Unavailable)
        assert "The outcome is unknown" in str(error)
    await exchange.close()
    with pytest.raises(lasalle.ExchangeError, match="has been closed"):
        await firm.buy("VX/X6", 1, 17)


async def test_a_wrong_token_fails_at_connect(stack):
    with pytest.raises(lasalle.Rejected, match="unauthenticated"):
        await lasalle.connect_async(stack.address, "wrong")


async def test_a_revoked_ports_orders_are_refused_and_not_sent_again(exchange, firm):
    await firm.buy("VX/X6", 1, 17)
    await exchange.desk.revoke_port("ACME/1")
    for _ in range(2):
        with pytest.raises(lasalle.Rejected, match="unauthenticated"):
            await firm.buy("VX/X6", 1, 17)


async def test_nobody_listening_fails_at_connect():
    with (
        held_port(listening=False) as port,
        pytest.raises(lasalle.Unavailable, match="No exchange"),
    ):
        await lasalle.connect_async(f"127.0.0.1:{port}", "sandbox-desk")


@pytest.mark.parametrize("service", ["matching", "risk", "settlement"])
async def test_the_address_of_another_service_is_told_which_one_to_use(stack, service):
    with pytest.raises(lasalle.ExchangeError, match="is not the session service"):
        await lasalle.connect_async(stack.addresses[service], stack.desk_token)
