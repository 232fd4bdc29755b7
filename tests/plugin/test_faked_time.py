"""Suites that fake the clock, each in a process of its own that has not yet imported LaSalle."""

import pytest

from tests.support.manual import run

SUITE = """
import asyncio, datetime, time
from functools import partial

import freezegun, pytest, time_machine

FAKES = {
    "freezegun": freezegun.freeze_time,
    "freezegun-ticking": partial(freezegun.freeze_time, tick=True),
    "time_machine": partial(time_machine.travel, tick=False),
    "time_machine-ticking": time_machine.travel,
}
REAL_DATE, REAL_DATETIME = datetime.date, datetime.datetime
pytestmark = pytest.mark.exchange(at="2024-06-14 10:00", market={"symbols": ["VX/N4"]})


def trade(exchange):
    import lasalle

    firm = exchange.firm("ACME")
    day, then = datetime.date(2024, 6, 17), datetime.datetime(2024, 6, 14, 10, 5)
    order = firm.buy("VX/M4", 1, "12.50", time_in_force="gtd", until=day)
    assert firm.order(order).options.until.isoformat() == "2024-06-17T16:00:00-05:00"
    assert exchange.clock.advance_to(then).business_day == then.date()
    assert firm.statement(then.date()).lines == ()

    async def system():
        async with lasalle.connect_async(firm.address, firm.token) as port, port.reports() as feed:
            await port.buy("VX/M4", 1, "12.50")
            await feed.next(30)
            with pytest.raises(TimeoutError):
                await feed.next(0.01)
            exchange.crash("matching")
            await port.buy("VX/M4", 1, "12.50")
            assert len(await port.orders()) == 3

    asyncio.run(system())


def test_faked_before_anything_is_imported(request):
    with FAKES[FIRST]("2024-06-14 15:00"):
        trade(request.getfixturevalue("exchange"))


@pytest.mark.parametrize(("fake", "year"), LATER)
def test_faked_during_a_test(exchange, fake, year):
    with FAKES[fake](f"{year}-01-01"):
        trade(exchange)
    assert len(exchange.orders(firm="ACME")) == 3


def test_a_later_test_is_unharmed(exchange):
    trade(exchange)
    reading = exchange.clock.read()
    assert (type(reading.time), type(reading.business_day)) == (REAL_DATETIME, REAL_DATE)
"""


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("freezegun", [("time_machine-ticking", 2090), ("freezegun-ticking", 1999)]),
        ("time_machine", [("freezegun", 2090)]),
    ],
)
def test_the_fixture_and_the_client_work_while_time_is_faked(tmp_path, first, later):
    (tmp_path / "test_it.py").write_text(f"FIRST, LATER = {first!r}, {later!r}\n{SUITE}")
    assert f"{2 + len(later)} passed" in run(["pytest"], tmp_path)
