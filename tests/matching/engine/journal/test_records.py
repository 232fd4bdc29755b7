"""What a record says for the gateway's sake: who took, what rested, and which command did what."""

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from tests.support.floor import DESK, FAR, SPREAD, VX, new_order, short


def aggressors(floor):
    return [(one.symbol, short(api.Side, one.aggressor)) for one in floor.new_trades()]


def last_record(floor):
    return MatchingRecord.FromString(floor.records[-1])


def test_the_aggressor_is_the_order_that_came_in_or_was_triggered(floor):
    floor.market(VX, "19.95", "20.00")
    floor.sell("B", VX, 1, "19.95", stop="20.00")
    floor.buy("A", VX, 1, "20.00")
    assert aggressors(floor) == [(VX, "buy"), (VX, "sell")]


def test_each_leg_names_the_side_that_the_spread_order_took(floor):
    floor.market(VX, "19.95", "20.00")
    floor.market(FAR, "20.95", "21.05")
    floor.sell("B", SPREAD, 1, "1.00")
    for limit in ("1.00", "1.10"):
        floor.buy("A", SPREAD, 1, limit)
        assert aggressors(floor) == [(SPREAD, "buy"), (VX, "sell"), (FAR, "buy")]


def test_an_auction_and_a_correction_have_no_aggressor(queuing):
    queuing.market(VX, "20.00", "20.00")
    queuing.at("2026-10-28 17:00")
    assert aggressors(queuing) == [(VX, "unspecified")]
    queuing.market(VX, "20.00", "20.00")
    (trade,) = queuing.new_trades()
    queuing.send(DESK, correction={"trade_id": trade.trade_id, "market_price": 10_000})
    assert aggressors(queuing) == [(VX, "unspecified")]


def test_a_record_counts_the_events_of_each_command_of_a_session_and_says_what_rested(floor):
    floor.sell("B", VX, 1, "20.00")
    orders = [("buy", VX, 2, "20.00"), ("buy", VX, 1, "20.01"), ("sell", VX, 1, "20.00")]
    message = api.Commands(commands=[{"new_order": new_order(*order)} for order in orders])
    other, session = floor.port("A"), floor.port("A/boe")
    floor.core.execute(other, api.Commands(commands=[{"new_order": new_order("buy", FAR, 1, 20)}]))
    floor.core.execute(session, message)
    floor.records += floor.core.decide()
    record = last_record(floor)
    assert [sent.event_counts for sent in record.commands] == [[], [1, 4, 4, 7]]
    assert record.rested_after == [1, 4]


def test_a_record_says_whether_each_top_is_within_threshold_width(floor):
    widths = []
    for send, limit in ((floor.buy, "18.00"), (floor.sell, "22.00"), (floor.buy, "21.95")):
        send("A", VX, 1, limit)
        widths += last_record(floor).within_width
    assert widths == [False, False, True]
