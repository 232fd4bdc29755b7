"""When a resting order ends (Rule 404(a)(vii))."""

from lasalle_rulebook.times import parse_time
from tests.support.floor import SPREAD, VX, told


def test_rule_404_each_time_in_force_ends_when_it_says(floor):
    day = floor.buy("A", VX, 1, "19.00")
    dated = floor.buy("A", VX, 1, "19.00", tif="gtd", until=parse_time("2026-10-29 09:00"))
    lasting = floor.buy("A", VX, 1, "19.00", tif="gtc")
    for time, expected in [
        ("2026-10-28 15:59:59", ["open 1", "open 1", "open 1"]),
        ("2026-10-28 16:00", ["canceled expired", "open 1", "open 1"]),
        ("2026-10-29 08:59:59", ["canceled expired", "open 1", "open 1"]),
        ("2026-10-29 09:00", ["canceled expired", "canceled expired", "open 1"]),
    ]:
        floor.at(time)
        assert [floor.order(one) for one in (day, dated, lasting)] == expected


def test_rule_404_a_contracts_expiry_cancels_its_orders_stops_and_spreads(floor_at):
    floor = floor_at("2026-11-18 07:59")
    orders = [
        floor.buy("A", VX, 1, "19.00", tif="gtc"),
        floor.buy("A", VX, 1, "22.00", stop="22.00"),
        floor.buy("A", SPREAD, 1, "0.10", tif="gtc"),
    ]
    later = floor.buy("A", "VX/Z6", 1, "19.00", tif="gtc")
    floor.at("2026-11-18 08:00")
    assert [floor.order(one) for one in orders] == ["canceled contract_expired"] * 3
    assert floor.order(later) == "open 1"
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused market_closed"


def test_rule_404_a_port_may_cancel_its_day_orders_when_a_holiday_segment_ends(floor_at):
    floor = floor_at("2026-09-07 10:00")
    earlier = floor.buy("A", VX, 1, "19.00")
    floor.port("A", cancel_day_orders_at_segment_end=True)
    orders = [
        earlier,
        floor.buy("A", VX, 1, "19.00"),
        floor.quote("A", "buy", VX, 1, "19.00"),
        floor.buy("A", VX, 1, "19.00", tif="gtc"),
    ]
    floor.at("2026-09-07 17:00")
    ended = "canceled segment_ended"
    assert [floor.order(one) for one in orders] == ["open 1", ended, ended, "open 1"]


def test_a_new_tick_cancels_resting_orders_that_are_off_it(floor_at, tmp_path):
    notices = tmp_path / "notices.toml"
    notices.write_text('[[product.VXM]]\nfrom = 2026-10-29\nrule = "1702(c)"\ntick = 0.05')
    floor = floor_at("2026-10-28 15:30", notices=notices)
    orders = [floor.buy("A", "VXM/X6", 1, limit, tif="gtc") for limit in ("20.01", "20.00")]
    floor.at("2026-10-28 17:00")
    assert [floor.order(one) for one in orders] == ["canceled tick", "open 1"]
