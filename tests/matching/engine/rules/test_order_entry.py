"""An order's fields (Rule 403)."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import VX, told


def test_rule_403_fields_are_carried_to_the_trade(floor):
    floor.port("A", efids=["A2"])
    own = api.Attribution(efid="A2", account="7", operator="op", origin="C", cti=4, manual=True)
    floor.sell("B", VX, 1, "20.00")
    floor.buy("A", VX, 1, "20.00", attribution=own)
    (trade,) = floor.new_trades()
    assert trade.buyer.attribution == own
    assert trade.seller.attribution == api.Attribution(efid="B")


@pytest.mark.parametrize(
    ("attribution", "reason"),
    [
        ({"efid": "B"}, "unknown_efid"),
        ({"origin": "X"}, "invalid_request"),
        ({"cti": 5}, "invalid_request"),
        ({"account": "x" * 33}, "invalid_request"),
    ],
)
def test_rule_403_a_wrong_field_is_refused(floor, attribution, reason):
    floor.port("B")
    assert told(floor.buy("A", VX, 1, "20.00", attribution=attribution)) == f"refused {reason}"


def test_rule_403_a_live_id_with_other_content_is_refused_before_matching(floor):
    floor.sell("B", VX, 1, "20.05")
    floor.buy("A", VX, 1, "20.00", id="one")
    assert told(floor.buy("A", VX, 1, "20.05", id="one")) == "refused duplicate_id"
    assert floor.book(VX) == (["1@20.00"], ["1@20.05"])
