import json

import pytest

import lasalle
from tests.support.command import up

FORMULA = "=SUM(A1)"


@pytest.fixture(scope="module")
def traded():
    """Friday's trades, a quiet Monday, and Tuesday morning."""
    with (
        up("--at", "2026-10-30 10:00") as running,
        lasalle.connect(running.address, "sandbox-desk") as exchange,
    ):
        exchange.desk.load_prior_prices({"VX/X6": "18.00"})
        demo, other = exchange.firm("DEMO"), exchange.firm("OTHER")
        for symbol, price in (("VX/X6", "18.10"), ("VX/X6", "18.30"), ("VXT/X6", "-0.02")):
            other.sell(symbol, 2, price)
            demo.buy(symbol, 2, price, attribution=lasalle.Attribution(account=FORMULA))
        reference = other.report_off_book(
            "sell",
            "DEMO",
            [lasalle.Leg("VX/X6", 10_000, "18.20")],
            related_position=lasalle.RelatedPosition("SPX options", "100", "5.00"),
        )
        demo.accept_off_book(reference)
        exchange.desk.set_daily_price("VX/X6", "18.2504")
        exchange.desk.set_person(lasalle.Person("OTHER", [], [lasalle.Exemption("VX", 9_000)]))
        exchange.clock.advance_to("2026-11-02 10:00")
        exchange.desk.set_daily_price("VX/X6", "18.00")
        exchange.clock.advance_to("2026-11-03 10:00")
        yield running.address


@pytest.fixture(autouse=True)
def address(traded, monkeypatch):
    monkeypatch.setenv("LASALLE_ADDRESS", traded)


def test_the_settlement_file_has_cboes_columns_and_loads_back(command, tmp_path):
    assert command("report settlements 2026-10-30 --output prices.csv") == []
    lines = (tmp_path / "prices.csv").read_text().splitlines()
    assert lines[0] == "Product,Symbol,Expiration Date,Price"
    assert "VX,VX/X6,2026-11-18,18.2504" in lines
    with up("--at", "2026-11-02 09:00", "--settlements", "prices.csv") as second:
        assert command(f"report settlements 2026-10-30 --address {second.address}") == lines


def test_the_history_file_has_each_business_day_of_a_range(command):
    lines = command("report history vx 2026-10-30 2026-11-30")
    assert [lines[0], *(line for line in lines if ",2026-11-18," in line)] == [
        "Trade Date,Futures,Open,High,Low,Close,Settle,Change,Total Volume,EFP,Open Interest",
        "2026-10-30,2026-11-18,18.10,18.30,18.10,18.30,18.2504,0.2504,10006,10000,10006",
        "2026-11-02,2026-11-18,0.00,0.00,0.00,0.00,18.00,-0.2504,0,0,10006",
        "2026-11-03,2026-11-18,0.00,0.00,0.00,0.00,,,0,0,10006",
    ]


@pytest.mark.parametrize("symbol", ["VX/X6", "vxx26"])
def test_one_contracts_history_is_written_as_cboe_writes_it(command, symbol):
    assert command(f"report history VX 2026-10-30 2026-11-02 --symbol {symbol}")[1:] == [
        "2026-10-30,X (Nov 2026),18.1000,18.3000,18.1000,18.3000,18.2504,0.2504,10006,10000,10006",
        "2026-11-02,X (Nov 2026),0.0000,0.0000,0.0000,0.0000,18,-0.2504,0,0,10006",
    ]


def test_a_weeklys_history_names_its_month_and_has_no_other_contract(command):
    assert command("report history VX 2026-10-30 --symbol VX49/Z6")[1:] == [
        "2026-10-30,Z (Dec 2026),0.0000,0.0000,0.0000,0.0000,18.2504,0,0,0,0"
    ]


def test_a_firm_gets_only_its_own_side_of_each_trade(command):
    rows = json.loads("".join(command("report trades 2026-10-30 --json --token sandbox-demo")))
    assert {(row["firm"], row["side"], row["time"]) for row in rows} == {
        ("DEMO", "buy", "2026-10-30T10:00:00-05:00")
    }
    assert [(row["account"], row["price"], row["clearing_price"]) for row in rows] == [
        (FORMULA, "18.10", None),
        (FORMULA, "18.30", None),
        (FORMULA, "-0.02", "18.2304"),
        ("", "18.20", None),
    ]
    assert len(command("report trades 2026-10-29 2026-11-03")) == 1 + 2 * len(rows)


def test_an_account_cannot_run_as_a_formula_and_a_negative_number_stays_one(command):
    assert command("report positions") == [
        "Firm,Account,Symbol,Quantity",
        "DEMO,,VX/X6,10000",
        f"DEMO,'{FORMULA},VX/X6,6",
        "OTHER,,VX/X6,-10006",
    ]


def test_cash_is_due_on_the_next_business_day(command):
    assert command("report cash 2026-10-30 2026-11-02 --firm OTHER")[1:] == [
        "2026-10-30,OTHER,,VX/X6,0,0,10006,-10006,18.2504,-504241.60,False,2026-11-02,True",
        "2026-11-02,OTHER,,VX/X6,-10006,0,0,-10006,18.00,2505502.40,False,2026-11-03,True",
    ]


def test_rule_412b_large_traders_and_alerts_are_those_of_the_present(command):
    assert command("report large-traders")[1:] == [
        "2026-11-03,DEMO,VX,VX/X6,10006,0,0,True,False",
        "2026-11-03,OTHER,VX,VX/X6,0,10006,0,True,False",
    ]
    (alert,) = command("report alerts")[1:]
    assert alert.startswith("2026-10-30T10:00:00-05:00,position_limit,OTHER,VX,9000,Rule 412,")
    assert command("report alerts --token sandbox-demo")[1:] == []


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("settlements", 2, "2026-11-03 has no settlement prices"),
        ("settlements 2026-10-31", 1, "unknown_business_day"),
        ("history VXX", 2, "Did you mean VX?"),
        ("history VX --symbol VX/XX6", 2, "Did you mean VX/X6?"),
        ("history VX --symbol VX/V6", 2, "VX had no contract 'VX/V6' on 2026-11-03"),
        ("history VX --symbol ''", 2, "VX had no contract ''"),
        ("history VX --symbol VXM/X6", 2, "name VXM as the product"),
        ("history VX yesterday", 2, "'yesterday' is not a date"),
        ("cash 2026-11-02 2026-10-30", 2, "A range runs forward"),
        ("cash 2000-01-01 2026-10-30", 2, "at most 3,660 days"),
        ("cash 2026-01-01 2026-01-09", 2, "no Business Day from 2026-01-01"),
        *(
            (f"{report} --firm OTHRE", 1, "Did you mean OTHER?")
            for report in ("trades", "positions", "cash 2026-10-30 2026-11-02", "alerts")
        ),
        ("cash --firm OTHER --token sandbox-demo", 1, "forbidden"),
        ("positions --output nowhere/positions.csv", 2, "cannot be written"),
    ],
)
def test_a_mistake_gets_one_line(command, line, status, cause):
    (complaint,) = command(f"report {line}", status)
    assert cause in complaint
