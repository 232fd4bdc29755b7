import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import lasalle
from lasalle.client import blocking
from tests.support.command import up


@pytest.fixture
def address():
    with up("--at", "2026-09-07 10:00") as running:
        yield running.address


@pytest.fixture
def exchange(address):
    with lasalle.connect(address, "sandbox-desk") as exchange:
        yield exchange


def test_pp_xix_only_cancels_are_accepted_after_a_holiday_session(exchange):
    firm = exchange.firm("ACME")
    order = firm.buy("VX/U6", 5, "17.90")
    exchange.clock.advance_to("2026-09-07 10:31")
    with pytest.raises(lasalle.Rejected) as refusal:
        firm.buy("VX/U6", 1, "17.90")
    assert refusal.value.reason == "market_closed"
    assert str(refusal.value).startswith("market_closed (P&P XIX): VX is in a cancel-only period")
    assert firm.cancel(order).status == "canceled"


def test_threads_share_a_port_and_its_feed(exchange):
    firm = exchange.firm("ACME")
    with firm.reports() as reports, ThreadPoolExecutor(4) as threads:
        with pytest.raises(TimeoutError):
            reports.next(timeout=0)
        sent = {
            each.order_id for each in threads.map(lambda _: firm.buy("VX/U6", 1, 17), range(40))
        }
        assert len(sent) == 40
        while sent:
            for event in reports.next(timeout=30).order_events:
                sent.remove(event.order_id)
    assert list(reports) == []


async def test_both_forms_work_side_by_side_without_noise(exchange, caplog):
    firm = exchange.firm("ACME")
    async with lasalle.connect_async(firm.address, firm.token) as twin:
        for _ in range(100):
            await asyncio.gather(
                twin.buy("VX/U6", 1, 17), asyncio.to_thread(firm.buy, "VX/U6", 1, 17)
            )
    assert len(firm.orders()) == 200
    assert caplog.records == []


def test_a_connection_left_open_exits_quietly(address):
    code = f'import lasalle; print(lasalle.connect("{address}", "sandbox-demo").cancel_all())'
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=60
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.strip().isdigit()


@pytest.mark.parametrize("name", ["Exchange", "Trader", "Desk", "Clock", "Calendar", "Feed"])
def test_each_async_method_has_its_blocking_twin(name):
    twin, original = (
        {method for method in dir(getattr(blocking, kind)) if not method.startswith("_")}
        for kind in (name, f"Async{name}")
    )
    assert twin == original


def test_every_public_name_can_be_imported():
    assert [getattr(lasalle, name).__name__ for name in lasalle.__all__] == lasalle.__all__
