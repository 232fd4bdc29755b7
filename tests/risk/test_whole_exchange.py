"""The risk service behind real matching and settlement. VX/X6 expires on Wednesday 2026-11-18."""

import asyncio

import pytest

from lasalle import Account, Exemption, Person, Rejected
from tests.support.exchanges import block, exchange_at

PATIENCE_SECONDS = 60


def told(alert):
    return alert.kind, alert.person, alert.subject, alert.level, f"{alert.time:%a %H:%M}"


async def standing(client):
    return [told(alert) for alert in await client.alerts()]


async def test_rule_1202d_each_accountability_level_starts_when_its_business_day_opens():
    async with exchange_at("2026-11-12 10:00") as (_, exchange):
        firm = await exchange.firm("A")
        feed = await firm.alert_feed()
        await block(firm, await exchange.firm("B"), "VX/X6", 25_000, "18.00")
        await block(firm, await exchange.firm("C"), "VX/X6", 5_000, "18.00")
        await block(firm, await exchange.firm("D"), "VX/Z6", 20_000, "19.00")
        assert await exchange.alerts() == []

        await (await exchange.firm("E")).sell("VXM/X6", 1, "18.00")
        await firm.buy("VXM/X6", 1, "18.00")
        overall = ("accountability", "A", "VX", 50_000, "Thu 10:00")
        await exchange.clock.advance_to("2026-11-12 16:59:59")
        assert await standing(exchange) == [overall]

        await exchange.clock.advance_to("2026-11-12 17:00")
        friday = ("accountability", "A", "VX/X6", 30_000, "Thu 17:00")
        assert await standing(exchange) == [overall, friday]
        await exchange.clock.advance_to("2026-11-16 16:59:59")
        assert await standing(exchange) == [overall, friday]

        await exchange.clock.advance_to("2026-11-16 17:00")
        day_before = [("accountability", name, "VX/X6", 10_000, "Mon 17:00") for name in "AB"]
        assert await standing(exchange) == [overall, *day_before]
        assert await standing(firm) == [overall, day_before[0]]

        await exchange.clock.advance_to("2026-11-18 08:00")
        assert await exchange.alerts() == []
        streamed = [await feed.next(PATIENCE_SECONDS) for _ in range(5)]
        assert [told(alert) for alert in streamed[:3]] == [overall, friday, day_before[0]]
        assert [(told(alert)[2:], alert.cleared) for alert in streamed[3:]] == [
            (("VX", 50_000, "Wed 08:00"), True),
            (("VX/X6", 10_000, "Wed 08:00"), True),
        ]


async def test_rule_412a_a_persons_accounts_add_up_across_firms_until_a_bust():
    async with exchange_at("2026-10-28 10:00") as (_, exchange):
        a, b, c, d = [await exchange.firm(name) for name in "ABCD"]
        await block(a, c, "VX/Z6", 25_000, "19.00", account="fund")
        await block(b, d, "VXT/Z6", 24_900, "0.00", account="fund")
        mistake = await block(b, d, "VX/F7", 200, "25.00", account="fund")
        assert await exchange.alerts() == []

        await exchange.desk.set_person(Person("FUND", [Account("A", "fund"), Account("B", "fund")]))
        assert [(one.person, one.firms) for one in await b.alerts()] == [("FUND", ("B",))]
        assert await c.alerts() == []
        await exchange.desk.bust(mistake, "19.50")
        assert await exchange.alerts() == []


async def test_rule_412_a_lower_limit_alerts_and_lets_only_reducing_orders_in():
    async with exchange_at("2026-10-28 10:00") as (_, exchange):
        a, b, c = [await exchange.firm(name) for name in "ABC"]
        await block(a, c, "MGTN/Z6", 300, "530.00")
        await block(b, c, "MGTN/X6", 300, "530.00")
        limit = Exemption("MGTN", 599)
        await exchange.desk.set_person(Person("FUND", [Account("A"), Account("B")], [limit]))
        assert await standing(a) == [("position_limit", "FUND", "MGTN", 599, "Wed 10:00")]
        with pytest.raises(Rejected, match="position_limit"):
            await a.buy("MGTN/Z6", 1, "530.00")
        await b.sell("MGTN/X6", 1, "530.00")
        await c.buy("MGTN/X6", 1, "530.00")
        assert await a.alerts() == []


async def test_rule_412b_volume_is_reportable_for_a_day_and_a_position_while_it_lasts():
    async def reported():
        report = await exchange.desk.large_traders()
        return f"{report.business_day}", [
            (row.person, row.long, row.short, row.reportable_position, row.reportable_volume)
            for row in report.rows
        ]

    async with exchange_at("2026-10-28 10:00") as (_, exchange):
        for name, quantity in (("B", 101), ("C", 50), ("D", 49)):
            await (await exchange.firm(name)).sell("VX/Z6", quantity, "19.00")
        await (await exchange.firm("A")).buy("VX/Z6", 200, "19.00")
        await exchange.clock.advance_to("2026-10-28 16:30")
        assert await reported() == (
            "2026-10-28",
            [("A", 200, 0, True, True), ("B", 0, 101, False, True), ("C", 0, 50, False, True)],
        )
        await exchange.clock.advance_to("2026-10-28 17:00")
        assert await reported() == ("2026-10-29", [("A", 200, 0, True, False)])


async def test_a_missing_final_value_is_timed_by_its_own_shard_and_outlasts_restarts():
    async with exchange_at("2026-11-18 07:00") as (stack, exchange):
        firm = await exchange.firm("A")
        await block(firm, await exchange.firm("B"), "VX/X6", 200, "18.00")
        await exchange.clock.advance_to("2026-11-18 14:59:59")
        assert await exchange.alerts() == []

        await exchange.clock.advance_to("2026-11-20 08:30")
        for service in ("risk", "settlement"):
            await stack.crash(service)
        assert await standing(exchange) == [("final_value_missing", "", "VX/X6", 0, "Wed 15:00")]
        assert await firm.alerts() == []

        feed = await exchange.alert_feed()
        await exchange.desk.set_final_value("VX/X6", "18.255")
        assert await exchange.alerts() == []
        _, cleared = [await feed.next(PATIENCE_SECONDS) for _ in range(2)]
        assert (told(cleared)[-1], cleared.cleared) == ("Fri 08:30", True)
        assert (await firm.statement()).cash == 52_000


async def test_late_prices_alert_until_settlement_is_back():
    async def next_about_vx():
        while (alert := await feed.next(PATIENCE_SECONDS)).subject != "VX":
            pass
        return alert.kind, alert.cleared

    async with exchange_at("2026-10-28 14:59") as (stack, exchange):
        feed = await exchange.alert_feed()
        await stack.runners["settlement"].kill()
        # It may not return until settlement has read it.
        running = asyncio.create_task(exchange.clock.set_speed(7200))
        assert await next_about_vx() == ("late_prices", False)
        assert (await exchange.book("VX/Z6")).status.phase == "queuing"
        await stack.crash("settlement")
        assert await next_about_vx() == ("late_prices", True)
        await running
