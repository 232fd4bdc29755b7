import re
from decimal import Decimal

import pytest

from lasalle.files.text import FileError
from lasalle.scenarios.scenario import ACTIONS, EXPECTATIONS, load_scenario
from lasalle.scenarios.stage import FirmFields
from tests.support.tools import ROOT

HEAD = "start: 2026-10-28 10:00\nsteps:\n"
BUY = "  - buy: {firm: A, id: a1, symbol: VX/X6, qty: 1, price: 18.10}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "story.yaml"
        path.write_bytes(text.encode(encoding))
        return load_scenario(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    scenario = load(f"name: Caf\u00e9\n{HEAD}{BUY}".replace("\n", "\r\n"), encoding)
    assert scenario.name == "Caf\u00e9"
    assert [(step.line, step.action.price) for step in scenario.steps] == [(4, Decimal("18.10"))]


def test_yaml_guesses_no_types(load):
    step = "  - buy: {firm: no, id: 007, symbol: FBT/X6, qty: 1, price: 90071992547409.9301}\n"
    order = load(HEAD + step).steps[0].action
    assert (order.firm, order.id, str(order.price)) == ("no", "007", "90071992547409.9301")


def test_a_settlement_file_is_found_beside_the_scenario(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "prices.csv").write_text("Symbol,Price\nVX/X6,18.15\n")
    scenario = load(f"settlements: data\\prices.csv\n{HEAD}{BUY}")
    assert scenario.settlements == {"VX/X6": Decimal("18.15")}


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("bye: {firm: A}", "bye: unknown key. Did you mean buy?"),
        ("cancel: {id: a1, why: x}", "cancel.why: unknown key. The keys here are id, firm."),
        ("cancel: {id: a2}", "no earlier step has the id 'a2'."),
        ("expect: {order: zz, filled: 0}", "no earlier step has the id 'zz'."),
        ("cancel: a1", "cancel: needs keys and values, from: id, firm."),
        ("cancel: {id: a1, id: a1}", "'id' is given twice."),
        ("replace: {qty: 1}", "replace.id: is missing."),
        ("replace: {id: a1, qty: 1.5}", "replace.qty: '1.5' is not a whole number"),
        ("replace: {id: a1, qty: 1, price: }", "replace.price: has no value."),
        ("replace: {id: a1, qty: 1, price: [1]}", "replace.price: needs one value."),
        ("replace: {id: a1, qty: 1, price: 1.00001}", "'1.00001' has more than 4 decimals."),
        ("sell: {firm: A, symbol: VX/X6, qty: 1, tif: soon}", "sell.tif: 'soon' is not one of"),
        ("kill: {firm: A/B}", "kill.firm: 'A/B' is not 1 to 32 letters"),
        ("kill: {firm: A, block: maybe}", "kill.block: 'maybe' is neither true nor false."),
        ("at: noon", "at: 'noon' is not a time"),
        ("at: 2026-10-28 09:00", "at: the clock cannot go back"),
        ("at: 2150-01-01 09:00", "is outside the rulebook"),
        ("crash: kafka", "crash: 'kafka' is not one of"),
        ("{crash: risk, at: 2026-10-28 11:00}", "a step has one action, but this has crash and at"),
        ("rejected: tick", "a step has one action, but this has none."),
        ("just words", "a step needs a key"),
        ("expect: {phase: regular}", "expect: needs a symbol, an order or a firm."),
        ("expect: {symbol: VX/X6}", "expect: expects nothing"),
        ("expect: {firm: A, cash: 5}", "expect: cash and day go together."),
        ("expect: {order: a1, fills: [4]}", "expect.fills: '4' is not a fill"),
        ("block: {buyer: A, seller: B, legs: []}", "block.legs: is empty."),
        ("cancel: {id: a1", "this is not valid YAML"),
    ],
)
def test_a_bad_step_is_named_with_its_line(load, step, message):
    with pytest.raises(FileError, match=f"story.yaml:4: .*{re.escape(message)}"):
        load(f"{HEAD}{BUY}  - {step}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": is empty."),
        ("- 1", ":1: the file: needs keys and values"),
        (f"steps:\n{BUY}", ":1: start: is missing."),
        (f"start: 2001-01-02\nsteps:\n{BUY}", ":1: 2001-01-02 is outside the rulebook"),
        (f"{HEAD}{BUY}firms:\n  A:\n    colour: red", ":6: firms.A.colour: unknown key."),
        (f"{HEAD}{BUY}settlements:\n  VX/X6: high", ":5: settlements.VX/X6: 'high' is not a price"),
        (f"{HEAD}{BUY}settlements: none.csv", ":4: settlements: "),
        (f"{HEAD}{BUY}notices: none.toml", ":4: "),
        (f"{HEAD}  - cancel:\n      id: a1\n      firm: [A]", ":5: cancel.firm: needs one value."),
        ("steps: &loop [*loop]", ":1: the file is too large or nested too deeply."),
    ],
)
def test_a_bad_file_is_named_with_its_line(load, text, message):
    with pytest.raises(FileError, match=re.escape(f"story.yaml{message}")):
        load(text)


def test_an_unknown_id_is_allowed_where_its_refusal_is_expected(load):
    scenario = load(f"{HEAD}  - cancel: {{id: never}}\n    rejected: unknown_order\n")
    assert scenario.steps[0].rejected == "unknown_order"


def test_the_manual_has_every_key():
    manual = (ROOT / "docs" / "scenarios.md").read_text()
    models = [*ACTIONS.values(), *EXPECTATIONS.values(), FirmFields]
    keys = {*ACTIONS, *(key for model in models for key in model.model_fields)}
    assert {key for key in keys if not re.search(f"`{key}[`:]", manual)} == set()
