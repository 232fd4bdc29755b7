"""Run `pytest` in this folder."""

from collections.abc import Iterator

import pytest
from market_maker import MarketMaker

import lasalle
from lasalle.testing import LocalExchange

pytestmark = pytest.mark.exchange(
    at="2026-09-07 10:00", settlements={"VX/U6": "18.00"}, market={"symbols": ["VX/U6"]}
)


@pytest.fixture
def maker(exchange: LocalExchange) -> Iterator[MarketMaker]:
    # The system under test gets what it would get from its settings: an address and a token.
    firm = exchange.firm("ACME")
    with lasalle.connect(firm.address, firm.token) as port:
        yield MarketMaker(port, "VX/U6")


def test_it_sits_out_the_labor_day_break(exchange: LocalExchange, maker: MarketMaker) -> None:
    for time, resting in [("10:00", 2), ("10:29", 0), ("12:00", 0), ("16:50", 0), ("17:00", 2)]:
        exchange.clock.advance_to(f"2026-09-07 {time}")
        maker.act()
        assert len(exchange.orders(firm="ACME")) == resting, time


@pytest.mark.exchange(
    market={
        "symbols": ["VX/U6"],
        "price_path": [(f"2026-09-07 10:0{n}", "VX/U6", f"17.{9 - n}0") for n in range(1, 8)],
    }
)
def test_it_stops_buying_at_its_limit(exchange: LocalExchange, maker: MarketMaker) -> None:
    for minute in range(1, 8):
        maker.act()
        exchange.clock.advance_to(f"2026-09-07 10:0{minute}")
    assert maker.position() == maker.limit
