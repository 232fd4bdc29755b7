"""Scenarios with `gateways: true`: the system's variables, and the gateway's faults."""

import json
import re
import sys

import pytest

from lasalle.files.text import FileError
from lasalle.scenarios.scenario import load_scenario
from lasalle.scenarios.system.login import with_short_efid
from lasalle_runtime.settings import Settings
from tests.drills.boe_systems import command
from tests.support.command import in_this_process
from tests.support.tools import ROOT

PLAIN = "start: 2026-10-28 10:00\nsystem: {firm: SYSTEM, symbol: VX/X6}\n"
HEAD = PLAIN + "gateways: true\nsettlements: {VX/X6: 18.00}\nquiet: 0.05\n"
DUMP = "import json, os, sys; json.dump(dict(os.environ), open(sys.argv[1], 'w'))"


@pytest.fixture
def write(tmp_path):
    def write(head, steps):
        path = tmp_path / "story.yaml"
        path.write_text(f"{head}steps:\n" + "".join(f"  - {step}\n" for step in steps))
        return path

    return write


@pytest.fixture
def variables_of(write, tmp_path):
    def variables_of(head):
        file = tmp_path / "variables.json"
        result = in_this_process(
            "run", write(head, ["at: +1m"]), "--", sys.executable, "-c", DUMP, file
        )
        assert "having sent no order" in result.stdout, result.stdout + result.stderr
        return {
            name.removeprefix("LASALLE_"): value
            for name, value in json.loads(file.read_text()).items()
            if re.match("LASALLE_(BOE|PITCH|TOP)_", name)
        }

    return variables_of


def test_the_system_is_told_its_sessions_and_the_feeds_of_its_contracts_unit(variables_of):
    given = variables_of(HEAD.replace("symbol: VX/X6", "symbol: FBT/X6"))
    contract = [given[f"BOE_{name}"] for name in ("UNIT", "EFID", "PRODUCT", "MATURITY_DATE")]
    assert contract == ["3", "SYST", "FBT", "20261127"]
    assert len({given[f"BOE_{kind}_SESSION_SUB_ID"] for kind in ("ORDER", "QUOTE", "PURGE")}) == 3
    for name in ("GROUP", "GAP_GROUP", "GAP_PROXY_PORT", "SPIN_SERVER_PORT"):
        assert given[f"PITCH_{name}"] != given[f"TOP_{name}"]
    assert all(given.values()) and not {name.lower() for name in given} & {*Settings.model_fields}
    manual = (ROOT / "docs" / "drills.md").read_text()
    endings = {re.sub("^(BOE_(ORDER|QUOTE|PURGE)|BOE|PITCH|TOP)", "", name) for name in given}
    assert {ending for ending in endings if f"{ending}`" not in manual} == set()


def test_without_the_key_it_is_told_of_no_gateway(variables_of):
    assert variables_of(PLAIN) == {}


@pytest.mark.parametrize(
    ("efids", "taken", "expected"),
    [
        (["SYSTEM"], [], ["SYSTEM", "SYST"]),
        (["SYSTEM"], ["SYST", "AAAA"], ["SYSTEM", "AAAB"]),
        (["mm-2"], [], ["mm-2", "MMXX"]),
        (["EASTERN", "WEST"], [], ["EASTERN", "WEST"]),
    ],
)
def test_a_firm_gets_an_efid_that_fits_after_its_own(efids, taken, expected):
    assert with_short_efid(efids, taken) == expected


@pytest.mark.parametrize(
    ("head", "steps", "message"),
    [
        (PLAIN, ["crash: gateway"], "this step needs `gateways: true`"),
        (PLAIN, ["outage: gateway"], "this step needs `gateways: true`"),
        (PLAIN, ["lose_packets: {count: 1}"], "this step needs `gateways: true`"),
        (PLAIN, ["drop_session: {firm: SYSTEM}"], "this step needs `gateways: true`"),
        (HEAD, ["drop_session: {firm: A}"], "only the system's firm, SYSTEM, has"),
        (HEAD, ["drop_session: {firm: SYSTEM, kind: fix}"], "kind: 'fix' is not one of"),
        (HEAD, ["lose_packets: {feed: top}"], "needs a count, or a next step"),
        (HEAD, ["lose_packets: {unit: 4, count: 1}"], "lose_packets.unit: "),
        (HEAD, ["lose_packets: {count: 10001}"], "lose_packets.count: "),
        (HEAD, ["outage: gateway", "lose_packets: {count: 1}"], "this step needs the gateway"),
    ],
)
def test_a_wrong_step_is_found_before_anything_is_played(write, head, steps, message):
    with pytest.raises(FileError, match=re.escape(message)):
        load_scenario(write(head, steps))


def test_the_example_keeps_its_book_and_its_orders_through_each_fault(write):
    def orders(count):
        return f"expect: {{firm: SYSTEM, open_orders: {count}}}"

    steps = [
        orders(2),
        # Only the Gap Request Proxy can tell it of the halt.
        "lose_packets: {feed: PITCH, unit: 1}",
        "halt: {product: VX}",
        orders(0),
        "lose_packets: {count: 1}",
        "resume: {product: VX}",
        "at: +1m",
        orders(2),
        "drop_session: {firm: SYSTEM, kind: order}",
        orders(2),
        "outage: {service: gateway, seconds: 0.1}",
        "take: {firm: B, side: sell, qty: 2}",
        "expect: {firm: SYSTEM, symbol: VX/X6, position: 2}",
    ]
    story = write(HEAD + "market: {symbols: [VX/X6]}\n", steps)
    result = in_this_process("run", story, "--story", "--", *command())
    assert result.returncode == 0, result.stdout + result.stderr
    for told in (
        "The packets of the next step will be lost on PITCH of unit 1",
        "The next packet will be lost on each feed",
        "Every order session of SYSTEM is dropped",
    ):
        assert told in result.stdout
