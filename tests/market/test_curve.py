"""Where the months stand, and how they move."""

from decimal import Decimal
from itertools import pairwise

from tests.support.market import best, bids, market_at

NOW = "2026-09-01 09:00"
VX = ["VX/U6", "VX/V6", "VX/X6", "VX/Z6"]


def rises(prices):
    return [far - near for near, far in pairwise(prices)]


def decimals(*prices):
    return list(map(Decimal, prices))


async def test_with_no_prices_vx_is_in_contango_and_the_others_have_carry():
    async with market_at(NOW) as (exchange, _):
        vx = await bids(exchange, *VX)
        assert vx[0] == 18
        assert rises(vx) == sorted(set(rises(vx)), reverse=True) and min(rises(vx)) > 0
        for near, far in [("FBT/U6", "FBT/V6"), ("MGTN/U6", "MGTN/V6"), ("IBHY/U6", "IBHY/V6")]:
            first, second = await bids(exchange, near, far)
            assert Decimal("1.002") < second / first < Decimal("1.006")


async def test_the_months_wander_together_and_vxm_stays_inside_vx():
    async with market_at(NOW, ["VX", "VXM"]) as (exchange, market):
        history = []
        for _ in range(12):
            await market.step()
            for month in ("U6", "V6"):
                bid, offer = await best(exchange, f"VX/{month}")
                mini_bid, mini_offer = await best(exchange, f"VXM/{month}")
                assert bid <= mini_bid < mini_offer <= offer
            history.append(await bids(exchange, "VXM/U6", "VXM/V6"))
        moves = list(zip(*map(rises, zip(*history, strict=True)), strict=True))
        assert all(near * far >= 0 for near, far in moves)
        assert sum(near * far > 0 for near, far in moves) > 3


async def test_each_contract_stands_at_its_own_price_or_else_between_its_neighbours():
    prices = {
        "VX/X6": "18.1504",
        "VX49/Z6": "18.1504",
        "VX/F7": "19.3715",
        "VXM/X6": "18.1504",
        "FBT/X6": "81088",
    }
    symbols = ["VX", "VXM", "VX49/Z6", "FBT"]
    async with market_at("2026-10-29 09:00", symbols, settlements=prices) as (exchange, _):
        own = await bids(exchange, *prices)
        assert own == decimals("18.15", "18.15", "19.35", "18.15", "81088")
        assert min(rises(await bids(exchange, "VX/X6", "VX/Z6", "VX/F7", "VX/G7"))) > 0.3
        assert 80_600 < (await bids(exchange, "FBT/V6"))[0] < 80_900


async def test_a_new_price_from_the_trade_desk_moves_only_months_with_none_of_their_own():
    prices = {"VX/U6": "18.00", "VX/V6": "19.00"}
    async with market_at(NOW, ["VX", "VXM"], settlements=prices) as (exchange, market):
        await exchange.desk.set_daily_price("VX/V6", "25.00")
        await market.step()
        assert await bids(exchange, "VX/U6", "VX/V6", "VXM/V6") == [18, 25, 25]
        assert 25 < (await bids(exchange, "VX/X6"))[0] < 27
        await exchange.desk.set_daily_price("VXM/V6", "24.00")
        await market.step()
        assert await bids(exchange, "VX/V6", "VXM/V6") == [25, 24]


async def test_a_price_that_other_firms_trade_to_at_the_settlement_time_is_followed():
    async with market_at("2026-09-01 14:59:30", ["VX/U6"]) as (exchange, market):
        await exchange.kill(firm="MAKERS")
        firm = await exchange.firm("ACME")
        await firm.buy("VX/U6", 100, "21.00")
        await firm.sell("VX/U6", 100, "21.00")
        await exchange.clock.advance_to("2026-09-01 15:00")
        await market.catch_up()
        assert await bids(exchange, "VX/U6") == [21]


async def test_rule_1202_p_v_a_month_that_settled_at_its_neighbours_price_rolls_in_on_the_curve():
    async with market_at("2026-09-14 09:00", ["VX"]) as (exchange, market):
        for time in ("2026-09-14 15:30", "2026-09-15 09:00", "2026-09-16 09:00"):
            await exchange.clock.advance_to(time)
            await market.step()
        assert (await exchange.settlement_price("VX/F7")).method == "nearest"
        assert min(rises(await bids(exchange, *market.symbols))) > 0.25
        # The front month slides down the curve, which therefore does not climb with each roll.
        (before,) = await bids(exchange, "VX/V6")
        await exchange.clock.advance_to("2026-09-25 09:00")
        await market.step()
        assert 0.15 < before - (await bids(exchange, "VX/V6"))[0] < 0.4
        assert min(rises(await bids(exchange, *market.symbols))) > 0.25


async def test_a_path_on_one_contract_takes_the_others_along_and_brings_them_back():
    path = [("2026-09-01 10:00", "VX/U6", "40.03"), ("2026-09-01 11:00", "VX/U6", "18.00")]
    async with market_at(NOW, ["VX", "VXM"], path=path) as (exchange, market):
        calm = await bids(exchange, *VX)
        await exchange.clock.advance_to("2026-09-01 10:00")
        await market.step()
        assert await bids(exchange, "VX/U6", "VXM/U6") == decimals("40.00", "40.03")
        spike = await bids(exchange, *VX)
        assert max(rises(spike)) < 0 and spike[-1] > calm[-1] + 5
        await exchange.clock.advance_to("2026-09-01 11:00")
        await market.step()
        for now, before in zip(await bids(exchange, *VX), calm, strict=True):
            assert abs(now - before) <= Decimal("0.05")


async def test_a_path_that_starts_where_there_is_no_price_moves_no_contract_off_its_own():
    path = [(NOW, "VX/U6", "21.00")]
    async with market_at(NOW, ["VX"], path=path, settlements={"VX/V6": "30"}) as (exchange, _):
        assert await bids(exchange, "VX/U6", "VX/V6") == [21, 30]
