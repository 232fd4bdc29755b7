"""Stop limit orders (Rule 404(a)(iv))."""

from tests.support.floor import VX, told


def trade(floor, limit):
    floor.sell("X", VX, 1, limit)
    floor.buy("Y", VX, 1, limit)


def test_rule_404_a_stop_is_hidden_until_a_trade_reaches_it(floor):
    floor.buy("A", VX, 2, "19.50", stop="20.05")
    floor.sell("A", VX, 3, "20.50", stop="19.95")
    trade(floor, "20.00")
    assert floor.book(VX) == ([], [])
    trade(floor, "20.05")
    assert floor.book(VX) == (["2@19.50"], [])
    trade(floor, "19.90")
    assert floor.book(VX) == (["2@19.50"], ["3@20.50"])


def test_rule_404_a_triggered_stop_fills_once_and_rests(floor):
    floor.buy("B", VX, 10, "19.95")
    stop = floor.sell("A", VX, 20, "19.95", stop="20.00")
    trade(floor, "20.00")
    assert floor.order(stop) == "open 10, 10@19.95"
    assert floor.book(VX) == ([], ["10@19.95"])


def test_rule_404_a_stop_waits_for_the_whole_sweep_and_fires_others_in_cascade(floor):
    for limit in ("20.00", "20.05", "20.10", "20.15"):
        floor.sell("B", VX, 1, limit)
    second = floor.buy("A", VX, 1, "20.50", stop="20.10")
    first = floor.buy("A", VX, 1, "20.50", stop="20.00")
    assert told(floor.buy("C", VX, 2, "20.05")) == "filled, 1@20.00, 1@20.05"
    assert [floor.order(first), floor.order(second)] == ["filled, 1@20.10", "filled, 1@20.15"]


def test_rule_404_stops_fired_together_rank_by_the_trade_that_fired_each_then_by_entry(floor):
    for limit in ("20.00", "20.05", "20.10", "20.15", "20.20"):
        floor.sell("B", VX, 1, limit)
    stops = [floor.buy("A", VX, 1, "20.50", stop=stop) for stop in ("20.05", "20.00", "19.90")]
    floor.buy("C", VX, 2, "20.05")
    expected = ["filled, 1@20.20", "filled, 1@20.10", "filled, 1@20.15"]
    assert [floor.order(one) for one in stops] == expected


def test_rule_404_a_stops_place_in_the_book_dates_from_its_trigger(floor):
    stop = floor.buy("A", VX, 1, "19.50", stop="20.00")
    later = floor.buy("B", VX, 1, "19.50")
    trade(floor, "20.00")
    floor.sell("C", VX, 1, "19.50")
    assert [floor.order(stop), floor.order(later)] == ["open 1", "filled, 1@19.50"]


def test_rule_406_a_stop_keeps_its_rank_with_a_new_trigger_but_not_with_a_new_limit(floor):
    stops = [floor.buy("A", VX, 1, "20.50", stop="20.00") for _ in range(3)]
    floor.replace("A", stops[0], 1, "20.55")
    floor.replace("A", stops[1], 1, stop="19.95")
    for limit in ("20.10", "20.15", "20.20"):
        floor.sell("B", VX, 1, limit)
    trade(floor, "20.00")
    expected = ["filled, 1@20.20", "filled, 1@20.10", "filled, 1@20.15"]
    assert [floor.order(one) for one in stops] == expected


def test_a_snapshot_of_an_empty_book_keeps_the_last_price_and_the_waiting_stops(floor):
    trade(floor, "20.00")
    floor.buy("A", VX, 2, "19.50", stop="20.05")
    floor.core = floor.restored()
    assert floor.instrument(VX).last_price == 200_000
    assert floor.book(VX) == ([], [])
    trade(floor, "20.05")
    assert floor.book(VX) == (["2@19.50"], [])
