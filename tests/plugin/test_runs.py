"""The plugin in a pytest run of its own, outside the checkout."""

import re

import pytest

from tests.support.manual import run

FAILING = """
import pytest

@pytest.mark.exchange(at="2026-09-07 10:00", market={"symbols": ["VX/U6"]})
def test_story(exchange):
    firm = exchange.firm("ACME")
    firm.buy("VX/U6", 2, "18.50")
    order = firm.buy("VX/U6", 5, "17.00", client_order_id="low")
    exchange.crash("matching")
    exchange.clock.advance_to("2026-09-07 10:31")
    firm.cancel(order)
    firm.buy("VX/U6", 1, "17.90")
"""
MISTAKES = {
    'settlement={"VX/U6": 18}': "'settlement' is not a key .* Did you mean settlements",
    '"2026-09-07 10:00"': "takes only keywords",
    'at="noon"': "'noon' is not a time",
    'seed="one"': "seed is a whole number",
    "speed=-1": "SPEED",
    'settlements="none.csv"': "none.csv: cannot be read",
    'settlements={"VX/U5": 18}': "No contract among the settlements is listed",
    'settlements={"VX/U6": 18.0}': "A float is not exact",
    'market={"symbol": ["VX"]}': "Did you mean symbols",
    'market={"symbols": "VX"}': "symbols is a list",
    'market={"symbols": ["VX/U66"]}': "Did you mean VX/U6",
}


def run_pytest(folder, source, *options, fails=False):
    (folder / "suite").mkdir(exist_ok=True)
    (folder / "suite" / "test_it.py").write_text(source)
    return run(["pytest", "--strict-markers", *options], folder, fails=fails)


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    """One run for all, since each takes a second to start. gRPC is loaded before any fixture."""
    mistaken = (
        f"@pytest.mark.exchange({arguments})\ndef test_{number}(exchange): pass\n"
        for number, arguments in enumerate(MISTAKES)
    )
    source = "import grpc" + FAILING + "".join(mistaken)
    return run_pytest(tmp_path_factory.mktemp("user"), source, "-s", fails=True)


def test_a_failing_test_shows_the_last_events(failures):
    section = failures.partition("LaSalle's last events")[2].partition("\n=")[0]
    assert [re.sub(r"order \d+", "order N", line[15:]) for line in section.splitlines()[1:]] == [
        "10:00:00  VX/U6 is extended",
        "10:00:00  ACME/1  accepted order N (buy 2 VX/U6 at 18.50)",
        "10:00:00  ACME/1  filled 2 at 18.05, 0 left: order N (buy 2 VX/U6 at 18.50)",
        "10:00:00  ACME/1  accepted order N 'low' (buy 5 VX/U6 at 17.00)",
        "10:30:00  VX/U6 is cancel_only",
        "10:31:00  ACME/1  canceled order N 'low' (buy 5 VX/U6 at 17.00)",
        "10:31:00  ACME/1  REFUSED buy 1 VX/U6 at 17.90, market_closed (P&P XIX): VX is in a "
        "cancel-only period until Mon 10:35 CT. Orders are accepted again from about 16:45.",
    ]


def test_a_mistake_in_the_marker_gets_one_line(failures):
    for number, cause in enumerate(MISTAKES.values()):
        assert re.search(f"of test_{number} _+\nLaSalle cannot start: .*{cause}.*\n[_=]", failures)


def test_grpc_logs_nothing_though_a_service_crashed(failures):
    assert not re.search(r"goaway|[IWE]\d{4} \d\d:|absl", failures, re.IGNORECASE)


def test_a_project_with_its_own_exchange_is_untouched_and_loads_nothing_heavy(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\nmarkers = exchange(name): ours\n")
    (tmp_path / "conftest.py").write_text(
        "import pytest\n@pytest.fixture\ndef exchange(request):\n"
        "    return request.node.get_closest_marker('exchange').args[0]\n"
    )
    source = """
import sys, pytest

@pytest.mark.exchange("NYSE", colour="blue")
def test_ours(exchange):
    assert exchange == "NYSE"
    assert "lasalle.testing.plugin" in sys.modules
    assert not {"grpc", "google.protobuf", "pydantic", "lasalle.client"} & set(sys.modules)

def test_lasalles_is_still_there(lasalle_exchange):
    assert lasalle_exchange.book("VX/U6").bids == ()
"""
    assert "2 passed" in run_pytest(tmp_path, source)


def test_files_are_beside_the_test_and_nothing_outlives_it(tmp_path):
    folder = tmp_path / "suite"
    folder.mkdir()
    (folder / "prices.csv").write_text("Symbol,Price\nVX/U6,20\n")
    (folder / "path.csv").write_text("Time,Symbol,Price\n2026-09-01 09:00,VX/U6,22\n")
    (folder / "notices.toml").write_text("[[closure]]\ndate = 2026-09-02\n")
    source = """
import pytest, lasalle

@pytest.fixture
def afterwards():
    used = []
    yield used
    with pytest.raises(lasalle.Unavailable):
        lasalle.connect(*used)

@pytest.mark.exchange(
    settlements="prices.csv", notices="notices.toml", market={"price_path": "path.csv"}
)
def test_files(afterwards, exchange):
    afterwards += exchange.address, exchange.token
    assert exchange.settlement_price("VX/U6").price == 20
    assert exchange.book("VX/U6").bids[0].price == 22
    assert not exchange.calendar.moment("VX", "2026-09-02 09:00").is_business_day
"""
    assert "1 passed" in run_pytest(tmp_path, source)


def test_on_kafka_and_redis_the_story_is_the_same(tmp_path, kafka, redis_url, failures):
    options = ("--lasalle-kafka", kafka, "--lasalle-redis", redis_url)
    source = FAILING.replace(
        "    firm = ", "    assert exchange._twin._stack.settings.kafka\n    firm = "
    )
    stories = [
        re.findall("^Mon 2026.*", printed, re.MULTILINE)
        for printed in (run_pytest(tmp_path, source, *options, fails=True), failures)
    ]
    assert stories[0] == stories[1] != []


def test_kafka_without_redis_is_a_usage_error(tmp_path):
    assert "Give both" in run_pytest(tmp_path, FAILING, "--lasalle-kafka=none", fails=True)
