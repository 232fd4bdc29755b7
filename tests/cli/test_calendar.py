import json
import subprocess
import sys

import pytest

from tests.support.command import lasalle, only_complaint


def test_hours_as_json_are_periods_with_chicagos_offset():
    periods = json.loads(lasalle("hours", "vx", "2026-09-08", "--json").stdout)
    assert {
        "business_day": "2026-09-08",
        "phase": "cancel_only",
        "start": "2026-09-07T10:30:00-05:00",
        "end": "2026-09-07T10:35:00-05:00",
    } in periods


def test_hours_as_a_table():
    table = lasalle("hours", "VX", "2026-09-08", "2026-09-09").stdout
    assert "2026-09-08    cancel_only  Mon 2026-09-07 10:30  Mon 2026-09-07 10:35\n" in table
    assert "\n2026-09-09" in table


def test_hours_of_a_holiday_point_to_the_next_business_day():
    assert "no Business Day" in lasalle("hours", "VX", "2026-09-07").stdout


@pytest.mark.parametrize(
    ("day", "words"),
    [
        ("2026-11-26", ["Thanksgiving", "2026-11-27", "17:00  Thu 2026-11-26 10:30"]),
        ("2026-12-25", ["Christmas Day: the exchange is closed", "2026-12-28"]),
        ("2026-11-01", ["is a Sunday", "2026-11-02    queuing    Sun 2026-11-01 16:00"]),
    ],
)
def test_a_day_off_is_named_and_its_hours_are_shown(day, words):
    said = lasalle("hours", "VX", day).stdout
    assert [each for each in words if each not in said] == []


@pytest.mark.parametrize("command", [["hours", "VX"], ["contracts", "VX", "--on"]])
def test_json_for_a_holiday_has_its_name_beside_it(command):
    result = lasalle(*command, "2026-11-26", "--json")
    assert isinstance(json.loads(result.stdout), list)
    assert "Thanksgiving" in result.stderr


def test_holidays_as_json():
    assert {
        "date": "2026-04-03",
        "name": "Good Friday",
        "kind": "holiday_session",
        "closes": "2026-04-03T08:30:00-05:00",
        "business_day": "2026-04-06",
    } in json.loads(lasalle("holidays", "2026", "--json").stdout)


def test_the_front_month_at_a_time():
    result = lasalle("contracts", "VX", "--front-month", "--on", "2026-11-18 09:00 CT", "--json")
    assert [each["symbol"] for each in json.loads(result.stdout)] == ["VX/Z6"]


def test_contracts_as_json():
    contracts = json.loads(lasalle("contracts", "VX", "--on", "2026-10-28", "--json").stdout)
    assert {
        "symbol": "VX/X6",
        "final_settlement_date": "2026-11-18",
        "trading_ends": "2026-11-18T08:00:00-06:00",
    } in contracts


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["hours", "VXX", "2026-09-08"], "'VXX' is not a product"),
        (["holidays", "26"], "from 2018 to 2099, not '26'"),
        (["hours", "VX", "tomorrow"], "'tomorrow' is not a date"),
        (["contracts", "VX", "--on", "2026-10-28", "--notices", "none.toml"], "none.toml"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause):
    assert cause in only_complaint(lasalle(*arguments), 2)


def test_the_version_says_whether_the_engine_is_compiled():
    from lasalle_matching import is_compiled

    assert ("(compiled" if is_compiled() else "(interpreted") in lasalle("--version").stdout


@pytest.mark.parametrize("module", ["lasalle", "lasalle.cli"])
def test_importing_loads_neither_grpc_nor_the_rules(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"grpc", "google.protobuf", "lasalle_rulebook"}.isdisjoint(loaded)


def test_importing_the_rulebook_loads_no_data():
    code = "import sys, lasalle_rulebook.prices; print('pydantic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
