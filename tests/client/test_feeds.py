import pytest

import lasalle
from lasalle import Leg

WAIT_SECONDS = 30


async def events(feed, count):
    found = []
    while len(found) < count:
        reports = await feed.next(WAIT_SECONDS)
        found += [(event.kind, event.client_order_id) for event in reports.order_events]
    return found, reports.cursor


async def test_reports_go_on_through_a_crash_with_no_gap_or_repeat(stack, firm):
    await firm.buy("VX/X6", 1, 17, client_order_id="before")
    async with await firm.reports() as feed:
        await firm.buy("VX/X6", 1, 17, client_order_id="a")
        assert (await events(feed, 1))[0] == [("accepted", "a")]
        await stack.crash("matching")
        await firm.cancel("a")
        await firm.buy("VX/X6", 1, 17, client_order_id="b")
        assert (await events(feed, 2))[0] == [("canceled", "a"), ("accepted", "b")]
    assert [reports async for reports in feed] == []


async def test_reports_resume_from_a_kept_cursor(firm):
    async with await firm.reports() as feed:
        await firm.buy("VX/X6", 1, 17, client_order_id="a")
        _, cursor = await events(feed, 1)
    await firm.cancel("a")
    async with await firm.reports(after=[cursor]) as feed:
        assert (await events(feed, 1))[0] == [("canceled", "a")]


async def test_market_data_starts_with_a_snapshot_and_resumes_without_one(stack, firm):
    await firm.buy("VX/X6", 3, 17)
    feed = await firm.market_data(symbol="VX/X6", view="depth")
    await stack.crash("matching")
    await firm.buy("VX/X6", 4, 17)
    seen = []
    while len(seen) < 2:
        data = await feed.next(WAIT_SECONDS)
        seen += [(data.snapshot, level.side, level.price, level.quantity) for level in data.levels]
    assert seen == [(True, "buy", 17, 3), (False, "buy", 17, 7)]


async def test_a_standing_alert_is_not_repeated_after_a_crash(stack, firm, other):
    async def block(side):
        legs = [Leg("VX/F7", 60_000, 19)]
        await other.accept_off_book(await firm.report_off_book(side, "OTHER", legs))

    feed = await firm.alert_feed()
    await block("buy")
    raised = await feed.next(WAIT_SECONDS)
    await stack.crash("risk")
    await block("sell")
    cleared = await feed.next(WAIT_SECONDS)
    assert (raised.kind, raised.cleared, cleared.cleared) == ("accountability", False, True)


async def test_a_feed_that_is_refused_raises_when_it_is_opened(firm, other):
    with pytest.raises(lasalle.Rejected, match="forbidden"):
        await firm.reports(firm="OTHER")
    with pytest.raises(lasalle.Rejected, match="unknown_symbol"):
        await firm.market_data(symbol="VX/Q9")


async def test_a_new_trade_names_its_aggressor_in_either_feed(firm, other):
    await other.buy("VX/X6", 1, 18)
    async with firm.reports() as reports, firm.market_data(symbol="VX/X6") as data:
        await firm.sell("VX/X6", 1, 18)
        for feed in (reports, data):
            while not (trades := (await feed.next(timeout=30)).trades):
                pass
            assert [trade.aggressor for trade in trades] == ["sell"]
