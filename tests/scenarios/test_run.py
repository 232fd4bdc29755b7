import re
from pathlib import Path

import pytest

from tests.support.command import as_flags, complaints, in_this_process, lasalle, only_complaint
from tests.support.tools import ROOT

SCENARIOS = sorted([*ROOT.glob("scenarios/*.yaml"), *Path(__file__).parent.glob("steps/*.yaml")])
RULES = sorted(Path(__file__).parent.glob("rules/*.yaml"))
OPENING = """\
start: 2026-10-28 10:00
settlements: {VX/X6: 18.00}
steps:
  - buy: {firm: A, id: a1, symbol: VX/X6, qty: 5, price: 18.00}
  - sell: {firm: B, id: b1, symbol: VX/X6, qty: 2, price: 18.00}
"""
# A step, what it expects, and what happens.
WRONG = [
    (
        "expect: {order: a1, filled: 2, fills: [2@18.05]}",
        "a1: fills [2@18.05]",
        "a1: fills [2@18.00]",
    ),
    ("expect: {symbol: VX/X6, bid: none}", "VX/X6: bid none", "VX/X6: bid 18.00"),
    ("expect: {symbol: VX/X6, ask: 0}", "VX/X6: ask 0.00", "VX/X6: ask none"),
    (
        "expect: {symbol: VX/X6, settlement: 19}",
        "VX/X6: settlement 19.00",
        "VX/X6: settlement 18.00",
    ),
    (
        "expect: {firm: B, symbol: VX/X6, position: 2}",
        "B VX/X6: position 2",
        "B VX/X6: position -2",
    ),
    ("expect: {firm: B, symbol: VX/Q9, position: 0}", "accepted", "rejected: unknown_symbol"),
    ("expect: {symbol: VX/X6, day: 2062-10-28, settlement: none}", "accepted", "rejected: unknown"),
    ("expect: {firm: A, day: 2026-10-28, cash: 1}", "A 2026-10-28: cash 1", "A 2026-10-28: cash 0"),
    ("expect: {firm: A, alerts: [accountability]}", "A: alerts [accountability]", "A: alerts []"),
    ("replace: {id: a1, qty: 5, price: 18.01}", "accepted", "rejected: tick ("),
    ("{cancel: {id: a1}, rejected: halted}", "rejected: halted", "accepted"),
    ("{cancel: {id: b1}, rejected: halted}", "rejected: halted", "rejected: unknown_order"),
    (
        "bulk_quote: {firm: A, quotes: [{symbol: VX/X6, side: buy, qty: 1, price: 17.01}]}",
        "the quote to buy 1 VX/X6 at 17.01 accepted",
        "rejected: tick (",
    ),
]


def check_holds(path, result):
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.startswith(f"ok    {path}")
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_the_scenario_holds(path, servers, forked):
    result = in_this_process("run", path, *as_flags(servers))
    result.stderr += forked.read_text()
    check_holds(path, result)


@pytest.mark.parametrize("path", RULES, ids=lambda path: path.stem)
def test_the_rule_holds_on_the_embedded_back_end(path):
    check_holds(path, in_this_process("run", path))


def test_crashes_hold_when_every_process_starts_as_a_users_does(servers):
    path = ROOT / "scenarios" / "crash.yaml"
    check_holds(path, lasalle("run", path, *as_flags(servers)))


def test_the_first_wrong_step_of_each_file_is_shown_with_its_line(tmp_path):
    paths = [tmp_path / f"{number}.yaml" for number in range(len(WRONG))]
    for path, (step, _, _) in zip(paths, WRONG, strict=True):
        path.write_text(f"{OPENING}  - {step}\n  - expect: {{order: a1, filled: 99}}\n")
    result = lasalle("run", *paths)
    assert (result.returncode, complaints(result.stderr)) == (1, [])
    failures = re.findall("FAIL  (.*): .*\n +expected  (.*)\n +happened  (.*)\n", result.stdout)
    for path, (_, expected, happened), failure in zip(paths, WRONG, failures, strict=True):
        assert failure[:2] == (f"{path}:6", expected)
        assert failure[2].startswith(happened)
    assert result.stdout.endswith(f"0 of {len(WRONG)} scenarios hold.\n")


def test_nothing_is_played_if_any_file_is_bad(tmp_path):
    (tmp_path / "bad.yaml").write_text(f"{OPENING}  - cancel: {{id: a2}}\n")
    result = lasalle("run", SCENARIOS[0], tmp_path / "bad.yaml")
    assert only_complaint(result, 2).startswith(f"{tmp_path / 'bad.yaml'}:6: no earlier step")


def test_the_story_of_labor_day_is_told_in_order():
    result = lasalle("run", "--story", ROOT / "scenarios" / "labor-day.yaml")
    assert (result.returncode, complaints(result.stderr)) == (0, [])
    story = " ".join(result.stdout.split())
    for passage in [
        "Sunday 6 September 2026",
        "REFUSED, market_closed (P&P XIX)",
        "17:00:00 VX/U6 trades in extended hours.",
        "TRADE 4 VX/U6 at 18.10: A buys (a1), B sells (b1).",
        "10:30:00 VX/U6 is in a cancel-only period. C's c1 is CANCELED",
        "Tuesday 8 September 2026 08:30:00 VX/U6 trades in regular hours.",
        "VX/U6 SETTLES at 18.25 (method: vwap)",
        "B pays $1,500.00, and is short 70 VX/U6. A receives $1,500.00, and is long 70 VX/U6.",
    ]:
        assert passage in story
        story = story.partition(passage)[2]


def test_telling_the_story_changes_no_outcome():
    result = in_this_process("run", "--story", *SCENARIOS)
    assert result.returncode == 0, result.stdout + result.stderr


def test_a_folder_stands_for_the_scenarios_in_and_below_it(tmp_path):
    assert "has no scenario" in only_complaint(in_this_process("run", tmp_path), 2)
    for name in ("b.yaml", "a/c.YML", ".github/ci.yml", "prices.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(OPENING)
    result = in_this_process("run", tmp_path)
    played = re.findall("ok    (.*): ", result.stdout)
    assert (result.returncode, played) == (0, [f"{tmp_path}/a/c.YML", f"{tmp_path}/b.yaml"])
