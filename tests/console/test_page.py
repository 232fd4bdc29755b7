"""The console's page, in headless Chromium."""

from contextlib import AsyncExitStack, asynccontextmanager

import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

import lasalle
from lasalle.console import serving
from tests.support import tools
from tests.support.needs import need
from tests.support.runners import free_port, is_free

pytestmark = pytest.mark.asyncio(loop_scope="module")
expect.set_options(timeout=20_000)

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
MARKUP = '<img src=x onerror="document.title=1"><b>Drill</b> &amp;'


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    path = need(tools.chromium)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        await browser.close()


@asynccontextmanager
async def opened(browser, url, *, failed_calls=False):
    """A page that must log no error, and keep every request at home and tokens out of URLs."""
    errors, requests = [], []
    # Not Chicago, whose time the page must show wherever it is opened.
    async with await browser.new_context(timezone_id="Asia/Tokyo") as context:
        page = await context.new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("request", lambda request: requests.append(request.url))
        await page.goto(url)
        yield page
        assert await context.cookies() == []
    assert [each for each in errors if not (failed_calls and "Failed to load" in each)] == []
    assert [each for each in requests if not each.startswith(url) or "sandbox-" in each] == []


def panel(page, name):
    return page.get_by_role("region", name=name)


def button(page, name):
    return page.get_by_role("button", name=name)


async def buy(page, quantity, price):
    ticket = panel(page, "Order ticket")
    await ticket.get_by_label("Quantity").fill(str(quantity))
    await ticket.get_by_label("Price").fill(price)
    await button(ticket, f"Buy {quantity} VX/U6 at {price}").click()
    return ticket.get_by_role("status")


async def go_to(page, time):
    await page.get_by_label("Go to time").fill(time)
    await button(page, "Go to").click()
    await expect(page.get_by_role("timer")).to_contain_text(f"{time}:00 CT")


async def test_labor_day_takes_a_cancel_but_no_order_at_10_31(browser, console_at):
    async with console_at() as console, opened(browser, console.url) as page:
        await expect(await buy(page, 5, "17.90")).to_contain_text("is open")
        await expect(panel(page, "Open orders")).to_contain_text("17.90")

        await go_to(page, "2026-09-07 10:31")
        now = page.get_by_role("list", name="Week").locator("[aria-current]")
        await expect(now).to_have_text("Cancel-only")
        await expect(panel(page, "Timeline")).to_contain_text("until Mon 10:35, then suspended")

        outcome = await buy(page, 1, "17.90")
        await expect(outcome.locator(".reason")).to_have_text("market_closed")
        await expect(outcome.locator(".rule")).to_have_text("P&P XIX")
        await expect(outcome.locator(".message")).to_contain_text("cancel-only period")

        await button(page, "Cancel order").click()
        await expect(panel(page, "Open orders")).to_contain_text("No open orders.")
        assert await console.demo.orders() == []

        await button(page, "Next boundary").click()
        await expect(now).to_have_text("Suspended")


async def test_a_halt_note_stays_text_and_a_kill_cancels(browser, console_at):
    async with console_at() as console, opened(browser, console.url) as page:
        await page.get_by_label("Halt note").fill(MARKUP)
        await button(page, "Halt VX").click()
        await expect(panel(page, "Timeline")).to_contain_text("Halted")
        await expect(await buy(page, 1, "17.90")).to_contain_text(MARKUP)
        await expect(page.locator("img, b")).to_have_count(0)

        await button(page, "Resume").click()
        await expect(panel(page, "Depth")).to_contain_text("Extended")
        await expect(await buy(page, 2, "17.90")).to_contain_text("is open")
        await button(page, "Kill DEMO").click()
        await expect(panel(page, "Halt and kill")).to_contain_text("orders are canceled")
        assert await console.demo.orders() == []


async def test_a_traders_token_gets_no_desk_controls(browser, console_at):
    async with (
        console_at(tokens={}) as console,
        opened(browser, console.url, failed_calls=True) as page,
    ):
        await expect(page.get_by_role("alert")).to_contain_text("Use a token")
        token = page.get_by_label("Token", exact=True)
        await token.fill("not-a-known-token")
        await token.press("Enter")
        await expect(page.get_by_role("alert")).to_contain_text("unauthenticated")

        await token.fill("sandbox-demo")
        await token.press("Enter")
        await expect(button(page, "Kill DEMO")).to_be_visible()
        await expect(page.get_by_role("timer")).to_contain_text("Mon 2026-09-07 10:00:00 CT")
        desk_controls = ("Next boundary", "Go to", "Halt VX", "Resume")
        for name in desk_controls:
            await expect(button(page, name)).to_be_hidden()

        await token.fill("sandbox-desk")
        await token.press("Enter")
        for name in desk_controls:
            await expect(button(page, name)).to_be_visible()


async def test_a_trade_from_the_ladder_is_settled_and_expires(browser, console_at):
    async with console_at("2026-09-15 14:59") as console, opened(browser, console.url) as page:
        await console.other.sell("VX/U6", 5, "18.05")
        await console.other.buy("VX/U6", 5, "17.95")
        await button(panel(page, "Depth"), "18.05").click()
        await page.keyboard.type("3\n")
        await expect(panel(page, "Trades")).to_contain_text("Tue 14:59:0018.053")
        await expect(
            page.get_by_role("img", name="Recent trades, the last at 18.05")
        ).to_be_visible()

        await go_to(page, "2026-09-15 17:30")
        await expect(page.get_by_role("timer")).to_contain_text("Business Day 2026-09-16")
        settlement = panel(page, "Settlements").get_by_role("row", name="VX/U6")
        await expect(settlement).to_contain_text("09-1518.0000twap")
        await expect(panel(page, "Positions and cash")).to_contain_text("-$150.00")

        await go_to(page, "2026-09-16 08:01")
        await expect(panel(page, "Depth")).to_contain_text("Expired")
        await console.exchange.desk.set_final_value("VX/U6", "19")
        await expect(settlement).to_contain_text("19.0000final")
        await go_to(page, "2026-09-21 09:00")
        await expect(panel(page, "Depth").get_by_role("heading")).to_have_text("VX/V6")


async def test_spreads_tas_and_alerts_are_reachable(browser, console_at):
    async with console_at("2026-09-08 10:00") as console, opened(browser, console.url) as page:
        await button(page, "VX/U6\N{EN DASH}VX/V6").click()
        await button(panel(page, "Depth"), "-0.02").click()
        await page.keyboard.press("Enter")
        await expect(button(page, "Cancel order")).to_have_count(1)

        await page.get_by_label("Find a symbol").fill("vxtu6")
        await page.keyboard.press("Enter")
        await expect(panel(page, "Depth").get_by_role("heading")).to_have_text("VXT/U6")
        await button(panel(page, "Depth"), "-0.01").click()
        await page.keyboard.press("Enter")
        await expect(button(page, "Cancel order")).to_have_count(2)
        orders = [(order.symbol, str(order.price)) for order in await console.demo.orders()]
        assert sorted(orders) == [("VX/U6:1:S - VX/V6:1:B", "-0.02"), ("VXT/U6", "-0.01")]

        await console.demo.place_many([lasalle.NewOrder("VX/U6", "buy", 10_000, "18")] * 6)
        await console.other.place_many([lasalle.NewOrder("VX/U6", "sell", 10_000, "18")] * 6)
        alert, *_ = await console.exchange.alerts()
        await expect(panel(page, "Alerts")).to_contain_text(alert.message)


async def test_it_says_when_it_is_disconnected_and_follows_a_new_exchange(browser, sandbox_at):
    tokens = {"Trade Desk": "sandbox-desk", "DEMO": "sandbox-demo"}
    # The four services take neighbouring ports.
    port = next(port for port in iter(free_port, 0) if all(map(is_free, range(port, port + 4))))
    async with AsyncExitStack() as first, AsyncExitStack() as console:
        old = await first.enter_async_context(sandbox_at("2026-09-08 10:00", port=port))
        await old.demo.buy("VX/U6", 5, "17.90")
        await old.other.sell("VX/U6", 2, "17.90")
        address = old.stack.address
        url = await console.enter_async_context(serving(address, port=0, sandbox_tokens=tokens))
        async with opened(browser, url, failed_calls=True) as page:
            await expect(panel(page, "Trades")).to_contain_text("17.90")
            await first.aclose()
            await expect(page.get_by_role("alert")).to_contain_text("Disconnected")

            async with sandbox_at("2026-09-04 09:00", port=port):
                await expect(page.get_by_role("timer")).to_contain_text("Fri 2026-09-04 09:00")
                await expect(page.get_by_role("alert")).to_be_hidden()
                await expect(panel(page, "Trades")).to_contain_text("No trades yet.")
                await expect(panel(page, "Open orders")).to_contain_text("No open orders.")

                await console.aclose()
                await expect(page.get_by_role("alert")).to_contain_text("server does not answer")
