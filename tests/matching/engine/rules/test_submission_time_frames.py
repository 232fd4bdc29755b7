"""What each phase takes, of orders and of quotes (P&P XIX)."""

import pytest

from tests.support.floor import VX, told


@pytest.mark.parametrize(
    ("time", "phase", "takes"),
    [
        ("15:59", "extended", {"limit", "ioc", "replace", "cancel"}),
        ("16:04", "cancel_only", {"cancel"}),
        ("16:05", "suspended", set()),
        ("16:35", "restarted", {"cancel"}),
        ("16:45:02", "restarted", {"cancel"}),
        ("16:45:07", "queuing", {"limit", "replace", "cancel"}),
    ],
)
def test_pp_xix_each_phase_takes_what_it_should(floor, time, phase, takes):
    order = floor.buy("A", VX, 2, "19.00", tif="gtc")
    floor.at(f"2026-10-28 {time}")
    outcomes = {
        "limit": floor.buy("A", VX, 1, "19.00"),
        "ioc": floor.buy("A", VX, 1, "19.00", tif="ioc"),
        "market": floor.buy("A", VX, 1),
        "replace": floor.replace("A", order, 1),
        "cancel": floor.cancel("A", order),
    }
    assert floor.phase(VX) == phase
    assert {kind for kind, one in outcomes.items() if not one.HasField("rejection")} == takes


@pytest.mark.parametrize(
    ("time", "reason"),
    [(None, "halted"), ("10:31", "market_closed"), ("16:40", "market_closed")],
    ids=["halt", "cancel-only", "restarted"],
)
def test_pp_xix_only_an_unchanged_quote_is_taken_and_a_changed_one_cancels(floor_at, time, reason):
    floor = floor_at("2026-09-07 10:00")
    floor.quote("A", "buy", VX, 5, "19.95")
    floor.quote("A", "sell", VX, 5, "20.05")
    floor.at(f"2026-09-07 {time}") if time else floor.halt("VX")
    assert told(floor.quote("A", "buy", VX, 5, "19.95")) == "open 5"
    assert told(floor.quote("A", "sell", VX, 4, "20.05")) == f"refused {reason}, canceled {reason}"
    assert told(floor.quote("A", "sell", VX, 5, "20.05")) == f"refused {reason}"
    assert floor.book(VX) == (["5@19.95"], [])


def test_pp_xix_no_quote_reaches_a_suspended_book(floor_at):
    floor = floor_at("2026-09-07 10:00")
    floor.quote("A", "buy", VX, 5, "19.95")
    floor.at("2026-09-07 12:00")
    assert told(floor.quote("A", "buy", VX, 0, "0")) == "refused market_closed, open 5"


@pytest.mark.parametrize("time", ["16:02", "16:20", "16:40"])
def test_pp_xix_no_quote_is_taken_between_business_days(floor_at, time):
    floor = floor_at(f"2026-10-28 {time}")
    assert told(floor.quote("A", "buy", VX, 0, "0")) == "refused market_closed"
