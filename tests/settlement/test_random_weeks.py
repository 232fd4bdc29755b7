from collections import Counter
from decimal import Decimal

import pytest

from tests.settlement.week import SERVICES, played

MULTIPLIERS = {"VX": "1000", "VXM": "100", "IBHY": "1000", "FBT": "0.1", "MGTN": "100"}


def check_zero_sums(figures):
    for statement in figures["statements"]:
        cash, contracts = Counter(), Counter()
        for line in statement.lines:
            cash[line.symbol] += line.cash
            contracts[line.symbol] += line.closing
        assert statement.complete
        assert any(line.cash for line in statement.lines)
        assert {statement.cash, *cash.values(), *contracts.values()} == {0}


def check_cash_against_trades(figures):
    """Over the week, a firm earns on each trade the way from its price to the last mark."""
    lines = [line for statement in figures["statements"] for line in statement.lines]
    marks = {line.symbol: line.mark for line in lines}
    paid, earned = Counter(), Counter()
    for line in lines:
        paid[line.firm, line.account, line.symbol] += line.cash
    for trade in (trade for day in figures["trades"] for trade in day):
        symbol = trade.symbol.replace("VXT", "VX")
        gain = marks[symbol] - (trade.clearing_price or trade.price)
        gain *= trade.quantity * Decimal(MULTIPLIERS[symbol.partition("/")[0]])
        for sign, party in ((1, trade.buyer), (-1, trade.seller)):
            earned[party.port.partition("/")[0], party.attribution.account, symbol] += sign * gain
    assert paid == earned


@pytest.mark.parametrize(("seed", "snapshot_seconds"), [(1, 0), (2, 3600)])
async def test_cash_and_positions_sum_to_zero_and_no_crash_changes_a_figure(
    monkeypatch, seed, snapshot_seconds
):
    week, figures = await played(seed)
    trades = [trade for day in figures["trades"] for trade in day]
    assert {"regular", "legged", "block"} <= {trade.condition for trade in trades}
    assert {"restated", "adjusted"} <= {trade.action for trade in trades}
    assert week.busts
    assert not [one for one in figures["positions"] if one.symbol.endswith("X6")]
    check_zero_sums(figures)
    check_cash_against_trades(figures)

    monkeypatch.setenv("LASALLE_SNAPSHOT_SECONDS", str(snapshot_seconds))
    troubled, figures_after_crashes = await played(seed, crash_chance=0.15)
    assert set(troubled.crashed) == set(SERVICES)
    assert figures_after_crashes == figures
