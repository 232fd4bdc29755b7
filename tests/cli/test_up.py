import json
import re
import signal
import uuid

import pytest

from tests.support.command import as_flags, held_port, in_this_process, lasalle, only_complaint, up

AT = ["--at", "2026-10-28 17:00"]


@pytest.fixture
def prices(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(
        "Product,Symbol,Expiration Date,Price\n"
        "VX,VX/X6,2026-11-18,18.1504\n"
        "VX,VX/Z6,2026-12-16,18.3943*\n"
        "ZZ,ZZ/Z6,2026-12-16,1\n"
    )
    return ["--settlements", path]


@pytest.fixture
def kept(servers, tmp_path):
    if not servers:
        return ["--data", tmp_path / "data"]
    return [*as_flags(servers), "--namespace", f"up-{uuid.uuid4().hex}"]


def test_an_order_survives_ctrl_c_and_a_restart(kept, prices):
    with up(*AT, *kept, *prices) as exchange:
        assert "Loaded 2 settlement prices." in exchange.banner
        assert "lower limit 12.70, upper limit 30.85" in exchange.ok("book VX/X6")
        exchange.ok("order buy VX/X6 5 18.00 --id kept")
        (complaint,) = exchange.stop(signal.SIGINT)
        assert "ZZ/Z6" in complaint
    with up(*AT, *kept, *prices) as exchange:
        order = json.loads(exchange.ok("order show kept --json"))
        assert (order["status"], order["leaves"], order["price"]) == ("open", 5, "18.00")
        exchange.stop(signal.SIGTERM)


def test_a_restart_on_a_later_day_does_not_load_old_prices_over_newer_ones(tmp_path, prices):
    arguments = [*AT, "--data", tmp_path / "data", *prices]
    with up(*arguments) as exchange:
        exchange.ok("desk settle VX/X6 20.00")
        exchange.ok("clock to 2026-10-29 17:00")
        exchange.stop()
    for restart in (arguments, arguments[len(AT) :]):
        with up(*restart) as exchange:
            assert "upper limit 34.00" in exchange.ok("book VX/X6")
            (complaint,) = exchange.stop()
            assert "were not loaded" in complaint


def test_what_it_suggests_works(prices):
    with up(*AT, *prices) as exchange:
        answers = [exchange.ok(line) for line in re.findall("  lasalle (.*)", exchange.banner)]
    assert len(answers) == 4
    assert "2 at 18.15" in answers[1]


def test_with_a_secret_there_is_no_sandbox():
    secret = "a-secret-of-some-length"
    with up(*AT, LASALLE_DESK_TOKEN=secret) as exchange:
        assert secret not in exchange.banner
        assert "unauthenticated" in only_complaint(exchange.run("clock show"), 1)
        assert json.loads(exchange.ok("desk firms --json", LASALLE_TOKEN=secret))["firms"] == []


def test_the_host_is_that_of_the_variable_unless_it_is_given():
    with up(*AT, "--no-console", LASALLE_HOST="localhost") as exchange:
        assert exchange.address.startswith("localhost:")
    result = in_this_process("up", "--port", 0, "--host", "::", LASALLE_HOST="localhost")
    assert "beyond loopback (::)" in only_complaint(result, 2)


def test_beyond_loopback_with_no_secret_it_says_what_to_add():
    complaint = only_complaint(in_this_process("up", "--port", 0, LASALLE_HOST="0.0.0.0"), 2)
    assert "export LASALLE_DESK_TOKEN=" in complaint and "-e LASALLE_DESK_TOKEN" in complaint


def test_a_taken_port_gets_one_line():
    with held_port(listening=True) as port:
        complaint = only_complaint(lasalle("up", *AT, "--port", port), 2)
    assert f"127.0.0.1:{port}: address already in use" in complaint


def test_an_unreachable_broker_gets_one_line():
    with held_port(listening=False) as port:
        address = f"127.0.0.1:{port}"
        result = lasalle(
            "up", *AT, "--port", 0, "--kafka", address, "--redis", f"redis://{address}"
        )
    assert address in only_complaint(result, 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--at", "noon"], "'noon' is not a time"),
        (["--at", "2001-01-02 10:00"], "outside the rulebook"),
        ([*AT, "--speed", "-1"], "speed"),
        ([*AT, "--settlements", "none.csv"], "none.csv: cannot be read"),
        ([*AT, "--notices", "none.toml"], "none.toml"),
    ],
)
def test_a_bad_option_gets_one_line(arguments, cause):
    assert cause in only_complaint(lasalle("up", "--port", 0, *arguments), 2).lower()
