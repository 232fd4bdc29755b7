"""What lasts until, or starts with, the next Business Day, behind real matching."""

import pytest

from tests.support.wire import ACME, BANK, DESK, RIVAL, order

HOUR = 3600 * 10**9


async def set_net_long(wire, contracts, **when):
    limits = {"product": "VX", "net_long": contracts}
    await wire.ok("SetLimits", BANK, firm="ACME", limits=limits, **when)


async def room(wire):
    """The largest of a few sizes that ACME may buy."""
    for size in (30, 20, 10, 5):
        placed = await wire.call("PlaceOrder", ACME, **order(quantity=size))
        if not placed.reason:
            await wire.ok("CancelAll", ACME)
            return size
    return 0


async def listed(wire):
    (limits,) = [one for one in (await wire.ok("ListFirms", BANK)).limits if one.product]
    return limits.net_long, limits.coming.business_day, limits.coming.net_long


@pytest.mark.parametrize("crash", [[], ["redis", "risk", "matching"]])
async def test_rule_513a_a_net_limit_from_the_next_business_day(wire, crash):
    await set_net_long(wire, 10)
    await set_net_long(wire, 20, next_business_day=True)
    for name in crash:
        await wire.stack.crash(name)
    assert (await room(wire), await listed(wire)) == (10, (10, "2026-10-29", 20))
    await wire.ok("AdvanceClock", by_nanoseconds=8 * HOUR)
    assert (await room(wire), await listed(wire)) == (20, (20, "", 0))
    await set_net_long(wire, 30, next_business_day=True)
    assert (await room(wire), await listed(wire)) == (20, (20, "2026-10-30", 30))
    await set_net_long(wire, 5)
    await wire.ok("AdvanceClock", by_nanoseconds=24 * HOUR)
    assert await room(wire) == 5


async def test_between_two_business_days_the_next_is_the_one_about_to_open(wire):
    await wire.ok("AdvanceClock", by_nanoseconds=6 * HOUR + HOUR // 2)
    await set_net_long(wire, 10, next_business_day=True)
    await wire.ok("AdvanceClock", by_nanoseconds=HOUR)
    assert await room(wire) == 10
    other = {"firm": "ACME", "limits": {"order_size": 1}, "next_business_day": True}
    assert (await wire.call("SetLimits", BANK, **other)).reason == "invalid_request"


async def test_rule_1202_a_change_of_price_limits_alerts_every_firm_until_the_day_ends(wire):
    async def alerts(token):
        found = (await wire.ok("ListAlerts", token)).alerts
        return [(one.kind, one.subject, one.rule, one.message.split("Day. ")[1]) for one in found]

    await wire.ok("ChangePriceLimits", symbol="VX/X6", upper=400_000)
    head = ("price_limit_change", "VX/X6", "Rule 1202")
    assert await alerts(RIVAL) == [(*head, "The lower is 12.60, and the upper is 40.00.")]
    await wire.ok("ChangePriceLimits", symbol="VX/X6", remove_lower=True)
    for crash in ([], ["risk"], ["redis", "risk"]):
        for name in crash:
            await wire.stack.crash(name)
        for token in (ACME, DESK):
            assert await alerts(token) == [(*head, "The lower is none, and the upper is 40.00.")]
    await wire.ok("AdvanceClock", by_nanoseconds=8 * HOUR)
    assert await alerts(DESK) == []
