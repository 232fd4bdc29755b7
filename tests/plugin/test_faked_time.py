"""A suite that fakes the clock, in a process of its own that has not yet imported LaSalle."""

from tests.support.manual import run

SUITE = """
import asyncio, datetime

import freezegun, pydantic, pytest, time_machine


class Settings(pydantic.BaseModel):
    day: datetime.date


REAL_DATE, REAL_DATETIME = datetime.date, datetime.datetime
pytestmark = pytest.mark.exchange(at="2024-06-14 10:00")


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


def test_frozen_before_anything_is_imported(request):
    with freezegun.freeze_time("2024-06-14 15:00"):
        trade(request.getfixturevalue("exchange"))


def test_ticking_before_the_exchange_starts(request):
    with time_machine.travel("1999-01-01"):
        trade(request.getfixturevalue("exchange"))


def test_frozen_during_a_test(exchange):
    with freezegun.freeze_time("2090-01-01"):
        trade(exchange)
    assert len(exchange.orders(firm="ACME")) == 3


@pytest.mark.exchange(speed=1)
def test_a_running_clock_keeps_real_time(request):
    with freezegun.freeze_time("2001-01-01"):
        exchange = request.getfixturevalue("exchange")
        readings = [exchange.clock.now(), exchange.clock.now()]
    with time_machine.travel(REAL_DATETIME.now() + datetime.timedelta(days=3)):
        readings += [exchange.clock.now(), exchange.book("VX/M4").time]
    assert readings[0] < readings[1] < readings[2]
    assert {reading.day for reading in readings} == {14}


def test_a_later_test_is_unharmed(exchange):
    assert exchange.firm("ACME").buy("VX/M4", 1, "12.50").status == "open"
    reading = exchange.clock.read()
    assert (type(reading.time), type(reading.business_day)) == (REAL_DATETIME, REAL_DATE)
"""


def test_the_fixture_and_the_client_work_while_time_is_faked(tmp_path):
    (tmp_path / "test_it.py").write_text(SUITE)
    assert "5 passed" in run(["pytest"], tmp_path)
