import re
from datetime import date
from decimal import Decimal

import pytest

from lasalle.files.text import FileError
from lasalle.scenarios.market_keys import MarketFields
from lasalle.scenarios.scenario import ACTIONS, EXPECTATIONS, SystemFields, load_scenario
from lasalle.scenarios.stage import FirmFields
from lasalle.scenarios.vocabulary import REASONS
from tests.matching.test_manual import reasons_in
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
        ("replace: {id: a1, price: 18,05}", "the comma before 05 splits a number"),
        ("replace: {id: a1, qty: 1,500}", "the comma before 500 splits a number"),
        ("cancel: {id:a1}", "'id:a1' needs a space after its colon."),
        ("\tcancel: {id: a1}", "YAML takes no tab here; use spaces."),
        ("cancel: {id: a1", "this is not valid YAML"),
        ("at: -10m", "at: '-10m' is not a time: the clock cannot go back."),
        ("at: 10m", "at: '10m' is not a time: it needs a plus sign."),
        ("at: +10", "at: '10' is not a duration"),
        ("at: +99999d", "at: +99999d is more than 1,830 days."),
        ("pause: soon", "pause: 'soon' is not a number of seconds"),
        ("wait: 2", "wait: unknown key. Did you mean pause?"),
        ("outage: matchng", "outage.service: 'matchng' is not one of"),
        ("outage: {service: risk, seconds: 601}", "601 is more than 600 real seconds."),
        ("end_outage: risk", "end_outage: no earlier step has left risk down."),
        ("delay: {firm: AA, seconds: 1}", "No step trades for the firm 'AA'"),
        ("refuse_next: {firm: a}", "differs from A only in case"),
        ("refuse_next: {firm: A, reason: order_rat}", "Did you mean order_rate?"),
        ("expect: {firm: A, refusals: [haltd]}", "Did you mean halted?"),
        ("expect: {firm: B, open_orders: 0}", "No step trades for the firm 'B'"),
        ("expect: {firm: MAKERS, refusals: []}", "No step trades for the firm 'MAKERS'"),
        ("expect: {firm: A, symbol: VX/X6, refusals: []}", "position and symbol go together."),
        ("take: {firm: B}", "this step needs a `system`"),
        ("bust: {market_price: 18}", "needs an order, or a firm for its latest trade."),
        ("bust: {order: a1, market_price: 25%}", "'25%' is not a change; write it like +25%"),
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


SYSTEM = "system: {firm: ACME, symbol: VX/X6}\n"
PATH = "market:\n  price_path:\n    - [+10m, VX/X6, 18]\n    - "


@pytest.mark.parametrize(
    ("top", "steps", "message"),
    [
        ("", ["at: +1h", "at: 2026-10-28 10:59"], "4: at: the clock cannot go back from .* 11:00"),
        ("", ["outage: risk", "crash: risk"], "4: risk is down already"),
        ("", ["outage: session", "at: +1m"], "4: at: the clock cannot be moved"),
        ("drill: true\n", [], "1: drill: needs a `system`"),
        ("quiet: 61\n", [], "1: quiet: 61 is more than 60 real seconds"),
        ("system: {firm: ACME}\n", [], "1: system.symbol: is missing"),
        (SYSTEM.replace("X6", "U6"), [], "1: system.symbol: 'VX/U6' is not a contract listed"),
        (SYSTEM.replace("ACME", "MAKERS") + "market: true\n", [], "1: .* the market's own"),
        (SYSTEM + "firms: {ACEM: {order_rate: 5}}\n", [], "2: .* no step uses it.* mean ACME"),
        (SYSTEM, ["expect: {firm: ACEM, open_orders: 0}"], "4: .* mean ACME"),
        (SYSTEM, ["disconnect: {firm: Acme}"], "4: .* only in case"),
        (SYSTEM, ["take: {firm: ACME}"], "4: take.firm: name the firm that trades with"),
        (SYSTEM, ["take: {firm: B, qty: 0}"], "4: take.qty: "),
        (SYSTEM, ["take: {firm: B, id: t1}", "bust: {order: t11, market_price: 1}"], "5: .* t1"),
        (SYSTEM, ["expect: {firm: ACME, recovers: true}"], "4: .* no earlier step is an outage"),
        (SYSTEM, ["crash: risk", "expect: {firm: B, recovers: true}"], "5: .* which is ACME"),
        ("market: maybe\n", [], "1: market: 'maybe' is neither true nor false"),
        ("market: {symbol: VX}\n", [], "1: market.symbol: unknown key. Did you mean symbols"),
        ("market: {symbols: [VXX]}\n", [], "1: market.symbols: .*'VXX'"),
        ("market: {price_path: none.csv}\n", [], "1: market.price_path: .* cannot be read"),
        (PATH + "[+5m, VX/X6, 19]\n", [], "4: .* cannot go back from 2026-10-28 10:10"),
        (PATH + "[2026-10-28 09:00, VX/Z6, 19]\n", [], "4: .* cannot go back from .* 10:00"),
        (PATH + "[+20m, VX/X66, 19]\n", [], "4: market.price_path: 'VX/X66'"),
        (PATH + "{at: +20m, symbol: VX/X6, price: 0}\n", [], "4: .* must be above zero"),
        (PATH + "[+20m, 19]\n", [], "4: .* needs keys and values, from: at, symbol, price"),
    ],
)
def test_a_slip_about_the_system_the_market_or_a_fault_is_named(load, top, steps, message):
    with pytest.raises(FileError, match=f"story.yaml:{message}"):
        load(top + HEAD + "".join(f"  - {step}\n" for step in steps or ["at: +1m"]))


def test_the_system_and_the_market_make_their_own_names(load, tmp_path):
    (tmp_path / "path.csv").write_text("Time,Symbol,Price\n2026-10-28 10:30,VX/X6,19\n")
    steps = [f"  - expect: {{firm: {who}, {FLAT}}}\n" for who in ("ACME, account: ANY", "TAKERS")]
    scenario = load(f"{SYSTEM}market: {{price_path: path.csv}}\n{HEAD}{''.join(steps)}")
    assert [point.price for point in scenario.market.path] == [190000]
    assert scenario.quiet > 0 and {"VX", "FBT", "VX/X6"} <= set(scenario.market.symbols)


def test_an_unknown_id_is_allowed_where_its_refusal_is_expected(load):
    scenario = load(f"{HEAD}  - cancel: {{id: never}}\n    rejected: unknown_order\n")
    assert scenario.steps[0].rejected == "unknown_order"


def test_the_manual_has_every_key():
    manual = (ROOT / "docs" / "scenarios.md").read_text()
    models = [*ACTIONS.values(), *EXPECTATIONS.values(), FirmFields, SystemFields, MarketFields]
    keys = {*ACTIONS, *(key for model in models for key in model.model_fields)}
    assert {key for key in keys if not re.search(f"`{key}[`:]", manual)} == set()


CAST = """\
start: 2026-10-28 10:00
firms: {ACME: {efids: [EAST, WEST]}}
steps:
  - buy: {firm: ACME, id: a1, port: fast, account: FUND, symbol: VX/X6, qty: 1, price: 18}
  - block: {id: b, buyer: ACME, seller: BANK, accept: false, legs: [{symbol: VX/X6, qty: 500, price: 18}]}
  - accept: {id: b, account: HOUSE}
  - person: {name: OWNER, accounts: [{firm: ACME, account: FUND}]}
"""  # noqa: E501
FLAT = "symbol: VX/X6, position: 0"


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (f"expect: {{firm: ACEM, {FLAT}}}", "No step trades for the firm 'ACEM'.* mean ACME"),
        ("expect: {firm: acme, alerts: []}", "the firm 'acme' differs from ACME only in case"),
        ("expect: {firm: OWNER, alerts: []}", "the firm 'OWNER'"),
        ("expect: {firm: OWNR, reportable: []}", "'OWNR'.* mean OWNER"),
        (f"expect: {{firm: ACME, account: FUDN, {FLAT}}}", "account 'FUDN'.* mean FUND"),
        (f"expect: {{firm: ACME, account: HOUSE, {FLAT}}}", "of ACME names the account 'HOUSE'"),
        ("expect: {order: a1, firm: ACM, filled: 0}", "mean ACME"),
        ("expect: {order: a1, reason: kiled}", "not a reason code. Did you mean killed"),
        ("expect: {order: a1, status: cancelled}", "mean canceled"),
        ("sell: {firm: Acme, symbol: VX/X6, qty: 1}", "only in case"),
        ("sell: {firm: ACME, account: Fund, symbol: VX/X6, qty: 1}", "only in case"),
        ("sell: {firm: ACME, efid: EAS, symbol: VX/X6, qty: 1}", "no EFID 'EAS'.* mean EAST"),
        *((f"{key}: {{firm: BNAK}}", "mean BANK") for key in ("kill", "reset_kill", "unlock")),
        *((f"{key}: {{firm: X}}", "firm 'X'") for key in ("cancel_all", "disconnect", "configure")),
        ("limits: {firm: ACEM, net_long: 1}", "mean ACME"),
        ("disconnect: {firm: ACME, port: fats}", "port 'fats'.* mean fast"),
        ("disconnect: {firm: BANK, port: fast}", "of BANK sends an order on the port 'fast'"),
        ("cancel_all: {firm: ACME, port: fats}", "port 'fats'.* mean fast"),
        ("unlock: {firm: BANK, port: mian}", "port 'mian'.* mean main"),
        ("person: {name: HEIR, accounts: [{firm: BANK, account: OWN}]}", "the account 'OWN'"),
        ("expect: {symbol: VX/X6, day: 2026-10-27, last: 18}", "day goes with settlement"),
        ("configure: {firm: ACME, port: fats}", "has settings, but no step uses it.* mean fast"),
        ("person: {name: OWNR, accounts: []}", "mean OWNER"),
        ("person: {name: HEIR, accounts: [{firm: BANK, account: HOSE}]}", "mean HOUSE"),
        ("{cancel: {id: A1}, rejected: unknown_order}", "mean a1"),
        ("{cancel: {id: a1, firm: ACEM}, rejected: unknown_order}", "mean ACME"),
        ("{cancel: {id: a1}, rejected: market_close}", "mean market_closed"),
    ],
)
def test_a_name_that_nothing_made_is_an_error(load, step, message):
    with pytest.raises(FileError, match=f"story.yaml:8: .*{message}"):
        load(f"{CAST}  - {step}\n")


@pytest.mark.parametrize(
    "steps",
    [
        [f"expect: {{firm: BANK, account: HOUSE, {FLAT}}}"],
        ["expect: {firm: OWNER, reportable: [vx]}"],
        ["kill: {firm: LATE, block: true}", "sell: {firm: LATE, symbol: VX/X6, qty: 1}"],
        ["kill: {firm: BANK, efid: BANK}", "disconnect: {firm: BANK}"],
        ["configure: {firm: ACME, port: fast2}", "disconnect: {firm: ACME, port: fast2}"],
        ["cancel_all: {firm: ACME, port: fast2, all_ports: true}"],
        ["cancel_all: {firm: BANK, port: second}", "disconnect: {firm: BANK, port: second}"],
        ["configure: {firm: ACME, port: fast2}"],
        ["person: {name: HEIR, accounts: [{firm: ACME, account: FUND2}]}"],
        ["{cancel: {id: a1, firm: X}, rejected: unknown_order}"],
        ["{kill: {firm: ACME, efid: EST}, rejected: unknown_efid}"],
        ["person: {name: BANK, accounts: [], exemptions: {FBT: 9000}}"],
    ],
)
def test_a_name_may_be_made_anywhere_or_be_a_strangers_on_purpose(load, steps):
    assert len(load(CAST + "".join(f"  - {step}\n" for step in steps)).steps) == 4 + len(steps)


def test_the_advice_for_a_firm_that_never_trades_works(load):
    story = f"{HEAD}  - expect: {{firm: IDLE, alerts: []}}\n"
    with pytest.raises(FileError) as error:
        load(story)
    assert list(load(story + re.search("`(.*)`", str(error.value))[1]).firms) == ["IDLE"]


def test_a_slip_in_the_settings_is_an_error_but_an_expired_contract_is_not(load):
    with pytest.raises(FileError, match=r":1: the firm 'AA' has settings.* mean A\?"):
        load(f"firms: {{AA: {{unlimited: false}}}}\n{HEAD}{BUY}")
    with pytest.raises(FileError, match=":1: settlements: 'VX/X66'"):
        load(f"settlements: {{VX/X66: 18}}\n{HEAD}{BUY}")
    assert load(f"settlements: {{VX/U6: 18}}\n{HEAD}{BUY}").settlements == {"VX/U6": 18}
    assert load(f"settlements: {{VX/Z8: 18}}\n{HEAD}{BUY}").settlements == {"VX/Z8": 18}
    assert list(load(f"firms: {{A2: {{}}}}\n{HEAD}{BUY}").firms) == ["A2"]


def test_every_reason_code_of_the_services_can_be_named():
    sources = [*ROOT.glob("services/**/*.py"), *ROOT.glob("libs/lasalle_runtime/**/*.py")]
    assert {reason for path in sources for reason in reasons_in(path)} - set(REASONS) == set()


@pytest.mark.parametrize(
    ("step", "meant"),
    [
        ("buy: {quantity: 1}", "qty"),
        ("sell: {timeInForce: gtc}", "tif"),
        ("buy: {client_order_id: x}", "id"),
        ("buy: {stop_price: 1}", "stop"),
        ("buy: {minimum_quantity: 1}", "min_qty"),
        ("replace: {new_client_order_id: x}", "new_id"),
        ("cancel: {order: a1}", "id"),
        ("block: {legs: [{quantity: 1}], buyer: A, seller: B}", "qty"),
        ("block: {contra_firm: B}", "seller"),
        ("limits: {set_by: firm}", "by"),
        ("final: {value: 1}", "price"),
        ("settle: {business_day: 2026-10-28}", "day"),
        ("bust: {trade_id: 1}", "order"),
        ("expect: {order: a1, cancel_reason: killed}", "reason"),
        ("expect: {client_order_id: a1}", "order"),
        ("expect: {firm: A, quantity: 1}", "position"),
        ("advance_to: 2026-10-28 11:00", "at"),
        ("mass_cancel: {firm: A}", "cancel_all"),
        ("publish_index: {name: SPX}", "index"),
    ],
)
def test_a_word_of_the_client_or_of_grpc_leads_to_the_key(load, step, meant):
    with pytest.raises(FileError, match=rf"unknown key. Did you mean {meant}\?$"):
        load(f"{HEAD}{BUY}  - {step}\n")


def test_values_are_read_as_people_write_them(load):
    order = "{firm: A, symbol: VX/X6, QTY: 1, price: 18, tif: GTD, until: %s}"
    steps = [
        f"BUY: {order % '2026-11-20'}",
        f"{{Sell: {order % '2026-11-20 00:00 CT'}, rejected: HALTED}}",
        "resume: {product: VX, queuing_seconds: 10m}",
    ]
    buy, sell, resume = load(HEAD + "".join(f"  - {step}\n" for step in steps)).steps
    assert (buy.action.SIDE, buy.action.tif, buy.action.until) == ("buy", "gtd", date(2026, 11, 20))
    assert (str(sell.action.until), sell.rejected) == ("2026-11-20 00:00:00-06:00", "halted")
    assert resume.action.queuing_seconds == 600
