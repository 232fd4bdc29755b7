"""What a halt does to a book. The session tests have the levels and their times."""

from tests.support.floor import VX, told


def test_rule_417a_a_halt_takes_only_cancels_keeps_the_book_and_ends_by_itself(floor):
    kept, canceled = floor.market(VX, "19.95", "20.05")
    floor.index("SPX", "4650", close="5000")
    refused = floor.sell("A", VX, 1, "19.95")
    assert (told(refused), refused.rejection.rule) == ("refused halted", "Rule 417A")
    assert told(floor.replace("M", kept, 5)) == "refused halted, open 10"
    assert told(floor.cancel("M", canceled)) == "canceled"
    floor.at("2026-10-28 10:09:59")
    assert [floor.phase(one) for one in (VX, "VXT/X6", "VA/Z6")] == ["halted"] * 3
    floor.at("2026-10-28 10:10")
    assert told(floor.sell("A", VX, 1, "19.95")) == "filled, 1@19.95"


def test_rule_417a_after_level_3_the_next_business_day_opens_as_usual(floor):
    day = floor.buy("A", VX, 1, "19.00")
    floor.buy("A", VX, 1, "20.00", tif="gtc")
    floor.index("SPX", "4000", close="5000")
    floor.at("2026-10-28 15:59")
    assert floor.phase(VX) == "halted"
    floor.at("2026-10-28 16:50")
    floor.sell("B", VX, 2, "19.00")
    floor.at("2026-10-28 17:00")
    assert (floor.order(day), floor.tape()) == ("canceled expired", [f"{VX} 1@19.50 opening"])


def test_rule_418_a_trade_desk_halt_lasts_across_days_and_may_end_in_queuing(floor):
    order = floor.buy("A", VX, 1, "20.00", tif="gtc")
    floor.halt("VX")
    floor.at("2026-10-29 10:00")
    assert floor.sell("B", VX, 1, "20.00").rejection.rule == "Rule 418(a)(ix)"
    assert floor.phase("VXM/X6") == "regular"
    floor.resume("VX", 60)
    assert told(floor.sell("B", VX, 1, "20.00")) == "open 1"
    floor.at("2026-10-29 10:01")
    assert floor.order(order) == "filled, 1@20.00"
