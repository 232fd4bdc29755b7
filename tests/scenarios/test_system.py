"""Scenarios that include a system, a market or faults, on a fresh exchange or a running one."""

import re
from xml.etree import ElementTree

import pytest

import lasalle
from tests.support.command import held_port, in_this_process, only_complaint
from tests.support.system_commands import command

HEAD = """\
start: 2026-10-28 10:00
settlements: {VX/X6: 18.00}
"""
WITH_SYSTEM = HEAD + "system: {firm: ACME, symbol: VX/X6}\n"
BID = "buy: {firm: A, symbol: VX/X6, qty: 1, price: 17.00}"


@pytest.fixture
def run(tmp_path):
    def run(head, steps, *words, **variables):
        path = tmp_path / "story.yaml"
        path.write_text(f"{head}steps:\n" + "".join(f"  - {step}\n" for step in steps))
        return in_this_process("run", path, *words, **variables)

    return run


def check_holds(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return " ".join(result.stdout.split())


def check_fails(result):
    assert result.returncode == 1, result.stdout + result.stderr
    return " ".join(result.stdout.split())


def test_relative_times_count_from_the_clock_and_those_of_a_path_from_the_start(run):
    market = "market: {symbols: [VX/X6], price_path: [[+10m, VX/X6, 16.50], [+1h, VX/X6, 19]]}\n"
    steps = [
        "buy: {firm: A, id: a1, symbol: VX/X6, qty: 1, price: 17.00}",
        "at: +9m",
        "expect: {order: a1, status: open}",
        "at: +50m",
        "expect: {firm: A, symbol: VX/X6, position: 1, open_orders: 0}",
        "expect: {symbol: VX/X6, bid: 16.50}",
        "at: +60s",
        "expect: {symbol: VX/X6, bid: 19.00}",
    ]
    check_holds(run(HEAD + market, steps))


def test_faults_last_over_later_steps(run):
    steps = [
        "refuse_next: {firm: A, reason: net_limit}",
        f"{{{BID}, rejected: net_limit}}",
        "outage: settlement",
        BID,
        "at: +1m",
        "end_outage: settlement",
        "delay: {firm: A, seconds: 50ms}",
        BID,
        "expect: {firm: A, open_orders: 2, refusals: [net_limit]}",
        "expect: {firm: A, symbol: VX/Z6, open_orders: 0}",
        "expect: {firm: A, refusals: none}",
    ]
    # A secret in the environment makes an exchange refuse faults, but not that of a scenario.
    said = check_fails(run(HEAD, steps, "--story", LASALLE_DESK_TOKEN="a-secret-of-some-length"))
    assert "The settlement service goes down." in said and "story.yaml:14: " in said
    assert "happened A: refusals [net_limit] (the first that is not expected: " in said


def test_a_step_trades_with_the_system_behind_the_market_and_the_trade_is_busted(run):
    head = WITH_SYSTEM + "market: {symbols: [VX/X6]}\nfirms: {ACME: {cancel_on_disconnect: day}}\n"
    steps = [
        "expect: {firm: ACME, open_orders: 1}",
        "take: {firm: B, id: t1, side: sell, qty: 2}",
        "expect: {order: t1, fills: [2@10.00]}",
        "expect: {firm: ACME, symbol: VX/X6, position: 2}",
        "{bust: {order: t1, market_price: +5%}, rejected: no_bust_range}",
        "bust: {order: t1, market_price: 18.00}",
        "expect: {firm: ACME, symbol: VX/X6, position: 0, open_orders: 1}",
        "disconnect: {firm: ACME}",
        "expect: {firm: ACME, recovers: true}",
        "expect: {firm: ACME, open_orders: 0, refusals: []}",
    ]
    said = check_holds(run(head, steps, "--story", "--", *command("rests_one_order", 5)))
    assert "TRADE 2 VX/X6 at 10.00: ACME buys" in said and "is CANCELED, disconnected" in said


def test_an_expectation_of_the_system_waits_for_it_and_may_be_of_a_refusal(run):
    steps = [
        "halt: {product: VX}",
        "expect: {firm: ACME, refusals: [halted]}",
        "resume: {product: VX}",
        "refuse_next: {firm: ACME}",
        "expect: {firm: ACME, refusals: [halted, order_rate]}",
    ]
    check_holds(run(WITH_SYSTEM + "quiet: 0\n", steps, "--", *command("always_sends", 0.5)))


def test_a_forced_refusal_fails_no_drill(run):
    steps = ["refuse_next: {firm: ACME, reason: halted}", "expect: {firm: ACME, refusals: halted}"]
    said = check_holds(
        run(WITH_SYSTEM + "drill: true\n", steps, "--", *command("always_sends", 0.3))
    )
    assert "no fault of its own: 1 as halted" in said


def test_a_system_may_finish_but_not_die(run):
    steps = ["pause: 1", "expect: {firm: ACME, open_orders: 1}"]
    check_holds(run(WITH_SYSTEM, steps, "--", *command("exits_after_an_order", 0)))
    steps = ["pause: 60"]
    said = check_fails(run(WITH_SYSTEM, steps, "--", *command("exits_after_an_order", 4)))
    assert "the command exited with status 4" in said and "output My work is done." in said


def test_a_system_that_never_makes_an_expectation_true_fails(run):
    steps = ["take: {firm: B, side: buy}"]
    said = check_fails(run(WITH_SYSTEM, steps, "--", *command("rests_one_order")))
    assert "expected a resting offer of ACME in VX/X6" in said


@pytest.mark.parametrize(
    ("head", "words", "complaint"),
    [
        (WITH_SYSTEM, "", "has a `system`. Give its command after `--`"),
        (HEAD, "-- true", "No scenario has a `system`"),
        (HEAD, "--reset", "give its --address"),
        (HEAD, "--token sandbox-desk", "give its --address"),
        (HEAD, "--address no-server --kafka no-server", "leave out --address"),
    ],
)
def test_options_that_do_not_fit_are_refused(run, head, words, complaint):
    assert complaint in only_complaint(run(head, ["at: +1m"], *words.split()), 2)


def test_a_stray_address_in_the_environment_changes_nothing_and_paths_may_follow_dashes(
    run, tmp_path
):
    with held_port(listening=False) as port:
        words = ["--junit", tmp_path / "out.xml", "--", tmp_path / "story.yaml"]
        result = run(HEAD, [BID], *words, LASALLE_ADDRESS=f"127.0.0.1:{port}", LASALLE_TOKEN="x")
    assert check_holds(result).endswith("2 of 2 scenarios hold.")
    cases = ElementTree.parse(tmp_path / "out.xml").findall("testsuite/testcase")
    assert [(case.get("name"), len(case)) for case in cases] == [("story", 0)] * 2


def at(exchange):
    return "--address", exchange.address, "--token", exchange.token


@pytest.mark.exchange(at="2026-10-28 09:00")
def test_a_running_exchange_is_moved_to_the_start_and_keeps_its_firms(run, exchange):
    firm = exchange.firm("ACME")
    firm.buy("VX/X6", 1, "17.00")
    with pytest.raises(lasalle.Rejected):
        firm.buy("VX/X6", 1, "17.01")
    steps = [BID, "expect: {firm: ACME, open_orders: 1, refusals: []}", "at: +10m", "outage: risk"]
    assert "note" not in check_holds(run(WITH_SYSTEM, steps, *at(exchange)))
    said = check_holds(run(WITH_SYSTEM, steps, *at(exchange)))
    assert "The clock was past the start, so the steps began on Wed 2026-10-28 10:10 CT." in said
    # The outage has ended with the scenario.
    assert {port.id for port in exchange.firms().ports} >= {"ACME/1", "A/main", "A/1"}
    assert (f"{exchange.clock.now():%H:%M}", len(exchange.orders(firm="A"))) == ("10:20", 2)
    assert exchange.settlement_price("VX/X6").price == 18


@pytest.mark.exchange(at="2026-10-28 09:00")
def test_what_a_running_exchange_lacks_is_named_and_leaves_it_as_it_was(run, exchange, tmp_path):
    path = "market: {price_path: [[+1m, VX/X6, 18]]}\n"
    trader = ("--address", exchange.address, "--token", exchange.firm("OTHER").token)
    for head, words, complaint in [
        (HEAD + "market: true\n", at(exchange), "has no market. Start it with --market"),
        (HEAD + path, at(exchange), "cannot be given a price path. Add --reset."),
        (WITH_SYSTEM, at(exchange), "has no firm ACME that a system could be running as"),
        (HEAD, trader, "give the Trade Desk's"),
    ]:
        result = run(head, [BID], *words, "--junit", tmp_path / "out.xml")
        assert complaint in only_complaint(result, 2)
        assert complaint in ElementTree.parse(tmp_path / "out.xml").find(".//error").text
    assert f"{exchange.clock.now():%H:%M}" == "09:00"


@pytest.mark.exchange(at="2026-12-01 09:00")
def test_with_reset_a_running_exchange_starts_as_the_scenario_says(run, exchange):
    exchange.firm("ACME").buy("VX/Z6", 1, "17.00")
    head = WITH_SYSTEM + "market: {symbols: [VX/X6], price_path: [[+0s, VX/X6, 19]]}\n"
    steps = ["expect: {symbol: VX/X6, bid: 19}", "expect: {firm: ACME, open_orders: 1}"]
    check_holds(run(head, steps, *at(exchange), "--reset", "--", *command("rests_one_order")))
    assert re.match("2026-10-28 10:00", str(exchange.clock.now()))


@pytest.mark.exchange(at="2026-10-28 10:00")
def test_an_order_from_before_the_scenario_is_not_a_commands_first(run, exchange):
    exchange.firm("ACME").buy("VX/X6", 1, "17.00")
    result = run(WITH_SYSTEM, [BID], *at(exchange), "--timeout", "0.2", "--", "sleep", "60")
    assert result.returncode == 1 and "sent no order within 0.2 seconds" in result.stdout


def test_a_drills_clock_moves_during_an_outage(run):
    steps = ["outage: matching", "at: +10m", "end_outage: matching"]
    check_holds(run(WITH_SYSTEM + "drill: true\n", steps, "--", *command("rests_one_order")))
