from dataclasses import fields

import pytest

import lasalle_rulebook
from lasalle_proto.v1 import common_pb2
from lasalle_rulebook import Phase
from lasalle_rulebook.model import SHARDS
from lasalle_rulebook.prices import parse_price


@pytest.mark.parametrize("name", ["Period", "Contract", "Product", "ProductDay", "BusinessDay"])
def test_each_type_has_the_fields_of_its_message(name):
    ours = [field.name for field in fields(getattr(lasalle_rulebook, name))]
    assert ours == [field.name for field in getattr(common_pb2, name).DESCRIPTOR.fields]


def test_the_phases_are_those_of_the_api():
    assert [f"PHASE_{phase.name}" for phase in Phase] == common_pb2.Phase.keys()[1:]


def test_a_shard_holds_a_family_of_products(rulebook):
    roots = rulebook.roots()
    assert [" ".join(r for r in roots if roots[r] == shard) for shard in range(SHARDS)] == [
        "VX VXM VXT VXMT VA UX",
        "IBHY IBIG IEMD IBHYT IBIGT IBYO IBGO AMB3 AMW AMB1 AMT1 AMT3",
        "FBT FET PBT PET XBTF XBT",
        "MGTN",
    ]


@pytest.mark.parametrize(
    ("root", "eve", "first"),
    [
        ("IBHY", "2018-09-07", "2018-09-10"),
        ("VXM", "2020-08-07", "2020-08-10"),
        ("IBYO", "2023-07-07", "2023-07-10"),
        ("IEMD", "2024-06-14", "2024-06-17"),
        ("VA", "2024-09-20", "2024-09-23"),
        ("UX", "2024-10-11", "2024-10-14"),
        ("XBTF", "2025-04-25", "2025-04-28"),
        ("FET", "2025-06-06", "2025-06-09"),
        ("MGTN", "2025-12-05", "2025-12-08"),
        ("PBT", "2025-12-12", "2025-12-15"),
    ],
)
def test_a_product_appears_on_its_listing_date(rulebook, root, eve, first):
    assert root not in [each.product.root for each in rulebook.timetable(eve).products]
    assert root in [each.product.root for each in rulebook.timetable(first).products]


@pytest.mark.parametrize(
    ("root", "last"), [("XBT", "2019-06-19"), ("AMT1", "2024-09-06"), ("IBIGT", "2024-06-05")]
)
def test_a_retired_product_disappears(rulebook, root, last):
    assert str(rulebook.hours(root, last, "2026-01-01")[-1].business_day) == last


@pytest.mark.parametrize(
    ("root", "key", "eve", "before", "first", "after"),
    [
        ("VXM", "tick", "2022-09-30", 500, "2022-10-03", 100),
        ("VX", "settlement_window_seconds", "2021-01-22", 0, "2021-01-25", 30),
        ("VX", "settlement_window_seconds", "2024-09-06", 30, "2024-09-09", 60),
        ("IBIG", "upper_limit", "2023-08-04", 0, "2023-08-07", 100_000),
        ("IBHYT", "upper_limit", "2023-08-04", 0, "2023-08-07", 0),
    ],
)
def test_a_value_changes_on_its_date(rulebook, root, key, eve, before, first, after):
    assert [getattr(rulebook.product(root, day), key) for day in (eve, first)] == [before, after]


def test_rule_1702_vxm_is_a_tenth_of_vx(rulebook):
    vx, vxm, tas = (rulebook.product(root, "2026-09-08") for root in ("VX", "vxm", "VXMT"))
    assert (vx.pool, vx.pool_weight, vx.underlying, vx.rule) == ("VX", 10_000, "", "1202")
    assert (vxm.pool, vxm.pool_weight, vxm.underlying, vxm.rule) == ("VX", 1000, "VX", "1702")
    assert (tas.pool, tas.pool_weight, tas.underlying, tas.kind) == ("VXT", 1000, "VXM", "tas")
    assert vx.multiplier == 10 * vxm.multiplier == 10 * tas.multiplier == parse_price(1000)
    assert (vxm.block_minimum, vxm.block_leg_minimum, vxm.block_strip_minimum) == (2000, 1000, 3000)
    assert vxm.settlement_steps == ("linked",)


@pytest.mark.parametrize(("root", "reach", "tick"), [("VXT", 5000, 100), ("IBIGT", 1000, 50)])
def test_rule_404a_tas_trades_in_a_range_around_zero(rulebook, root, reach, tick):
    tas = rulebook.product(root, "2024-03-01")
    assert (tas.min_price, tas.max_price, tas.tick, tas.block_tick) == (-reach, reach, tick, 50)
    assert (tas.market_orders, tas.good_till, tas.price_check) == ("never", False, 0)
