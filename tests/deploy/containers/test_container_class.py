"""`LaSalleContainer`, as a CI job uses it."""

import re
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal

import pytest
from testcontainers.core.container import DockerContainer
from testcontainers.core.exceptions import ContainerStartException
from testcontainers.core.network import Network

import lasalle
from lasalle.testing import LaSalleContainer, start
from tests.support import manual, tools
from tests.support.command import held_port

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

LABOR_DAY = "2026-09-07 10:00"
CLOSURE = '[[closure]]\ndate = 2026-09-02\nname = "A storm"\n'


def place_from_another_container(image, address, token, network=None):
    command = ["order", "buy", "VX/U6", "5", "17.90", "--address", address, "--token", token]
    with DockerContainer(image, command=command, network=network) as system:
        assert system.wait() == 0, system.get_logs()


def test_a_firm_trades_from_the_host_and_from_another_container(image):
    with LaSalleContainer(image) as container:
        exchange = container.get_client()
        assert f"{exchange.clock.now():%F %R}" == "2026-09-01 09:00"
        firm = exchange.firm("ACME")
        place_from_another_container(image, container.network_address, firm.token)
        with lasalle.connect(firm.address, exchange.firm("OTHER").token) as other:
            assert other.sell("VX/U6", 2, "17.90").filled == 2

        with pytest.raises(lasalle.Rejected, match="unauthenticated"):
            lasalle.connect(container.address, "sandbox-desk")
        assert container.desk_token.encode() not in b"".join(container.get_logs())
        assert container.desk_token != LaSalleContainer(image).desk_token
        mapped = container.get_wrapped_container().ports
        assert [port for port, bindings in mapped.items() if bindings] == ["7400/tcp"]
    with pytest.raises(lasalle.ExchangeError, match="closed"):
        exchange.clock.now()


def test_on_a_network_it_is_reached_by_its_alias_or_without_one(image):
    with Network() as network:
        for aliases, host in ((["cfe"], "cfe:"), ([], "")):
            with LaSalleContainer(image, network=network, network_aliases=aliases) as container:
                firm = container.get_client().firm("ACME")
                assert container.network_address.startswith(host)
                place_from_another_container(image, container.network_address, firm.token, network)
                assert len(firm.orders()) == 1


def test_values_reach_it_and_it_is_set_up_when_it_returns(image):
    path = [("2026-09-07 10:00", "VX/U6", "21.00"), ("2026-09-07T15:10:30Z", "VX/U6", "22.5")]
    keys = {"settlements": {"VX/U6": "20.5"}, "market": {"symbols": ["VX/U6"], "price_path": path}}
    with LaSalleContainer(image, at=LABOR_DAY, seed=7, **keys) as container:
        exchange = container.get_client()
        assert exchange.book("VX/U6").bids[0].price == 21
        assert exchange.book("VX/V6").bids == ()
        assert exchange.settlement_price("VX/U6").price == Decimal("20.5")
        exchange.clock.advance_to("2026-09-07 10:11")
        assert exchange.book("VX/U6").bids[0].price == Decimal("22.5")


def test_files_reach_it_with_no_volume_whoever_may_read_them(image, tmp_path):
    prices, notices = tmp_path / "prior prices.csv", tmp_path / "notices.toml"
    prices.write_text("Symbol;Price\nVX/U6;19,25\n", encoding="utf-16")
    notices.write_text(CLOSURE)
    notices.chmod(0o600)
    with LaSalleContainer(image, speed=2, settlements=prices, notices=str(notices)) as container:
        exchange = container.get_client()
        assert container.get_wrapped_container().attrs["Mounts"] == []
        assert exchange.clock.read().speed == 2
        assert exchange.settlement_price("VX/U6").price == Decimal("19.25")
        assert not exchange.calendar.moment("VX", "2026-09-02 10:00").is_open


def test_a_waiting_move_faults_and_a_reset_work_through_it(image):
    with LaSalleContainer(image, at=LABOR_DAY, market={"symbols": ["VX/U6"]}) as container:
        exchange = container.get_client()
        firm, stops = exchange.firm("ACME"), []
        order = firm.buy("VX/U6", 5, exchange.book("VX/U6").bids[-1].price - 1)

        def cancel_late(feed):
            next(reading for reading in feed if f"{reading.time:%R}" >= "10:30")
            time.sleep(0.2)
            return firm.cancel(order)

        with ThreadPoolExecutor() as threads, firm.clock.stream() as feed:
            canceling = threads.submit(cancel_late, feed)
            exchange.clock.advance_to(
                "2026-09-07 10:45",
                quiet=1,
                products=["VX"],
                at_boundary=lambda _: stops.append(firm.order(order).status),
            )
            assert (stops[0], canceling.result().status) == ("canceled", "canceled")

        exchange.clock.advance_to("2026-09-07 17:30")
        hasty = container.get_client(timeout=0.3)
        with exchange.outage("matching"), pytest.raises(lasalle.Unavailable):
            hasty.book("VX/U6")
        exchange.refuse_next("ACME")
        with pytest.raises(lasalle.Rejected, match="order_rate"):
            firm.buy("VX/U6", 1, "17.00")
        assert [refusal.forced for refusal in exchange.refusals(firm="ACME")] == [True]

        exchange.reset(at="2026-12-24 09:00", market=False, settlements={"VX/F7": "19.00"})
        assert exchange.firm("ACME").buy("VX/F7", 1, "19.00").status == "open"
        exchange.reset()
        assert f"{exchange.clock.now():%F %R}" == LABOR_DAY
        assert exchange.book("VX/U6").bids


def test_its_market_makes_the_trades_of_a_local_exchange_with_that_seed(image):
    keys = {"seed": 11, "market": {"symbols": ["VX/U6"]}}
    with LaSalleContainer(image, **keys) as container, start(**keys) as local:
        found = []
        for exchange in (container.get_client(), local):
            # Long enough for a market that steps by itself to show it.
            time.sleep(1.5)
            exchange.step_market(20)
            found.append([(trade.quantity, trade.price) for trade in exchange.trades()])
    assert found[0] == found[1] != []


def container_ids(label):
    with closing(tools.docker_engine()) as engine:
        found = engine.api.containers(all=True, filters={"label": f"test={label}"})
    return [each["Id"] for each in found]


@pytest.fixture
def label():
    """Marks one test's containers, since other tests use the same engine meanwhile."""
    return uuid.uuid4().hex


def test_one_that_has_started_is_removed_when_it_stops(image, label):
    with LaSalleContainer(image, labels={"test": label}) as container:
        assert container_ids(label) == [container.get_container_id()]
    assert container_ids(label) == []


@pytest.mark.parametrize(
    ("keys", "sentence"),
    [
        ({"at": "2001-01-02 10:00"}, "outside the rulebook"),
        ({"market": {"symbols": ["VX/U66"]}}, r"Did you mean VX/U6\?$"),
        ({"settlements": {"VX/U5": "18.00"}}, "No contract among the settlements is listed"),
        ({"notices": "wrong.toml"}, "^LaSalle cannot start: wrong.toml: .*closur"),
        ({"entrypoint": ["sh", "-c", "echo Broken >&2; exit 3"]}, "status 3.\nBroken$"),
    ],
)
def test_one_that_cannot_start_says_why_and_is_removed(
    image, label, keys, sentence, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wrong.toml").write_text(CLOSURE.replace("closure", "closur"))
    with pytest.raises(ContainerStartException, match=sentence):
        LaSalleContainer(image, labels={"test": label}, **keys).start()
    assert container_ids(label) == []


def test_a_missing_image_is_named_with_the_way_to_build_it(image):
    with held_port(listening=False) as port:
        missing = f"127.0.0.1:{port}/lasalle:none"
        advice = pytest.raises(ContainerStartException, match=f"docker build --tag {missing} .")
        with advice, LaSalleContainer(missing):
            pass


def test_using_it_loads_no_service_and_no_engine(image):
    script = f"""
import sys
from lasalle.testing import LaSalleContainer

market = {{"price_path": [("2026-09-01 09:00", "VX/U6", "18.00")]}}
with LaSalleContainer({image!r}, settlements={{"VX/U6": "18.00"}}, market=market) as container:
    exchange = container.get_client()
    assert exchange.firm("ACME").buy("VX/U6", 1, "18.50").filled == 1
    exchange.clock.advance_to("2026-09-01 10:00")
print(*sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    packages = {name.partition(".")[0] for name in done.stdout.split()}
    ours = {name for name in packages if name.startswith("lasalle")}
    assert ours == {"lasalle", "lasalle_proto", "lasalle_rulebook", "lasalle_runtime"}
    assert packages.isdisjoint({"pytest", "aiokafka", "redis"})


def test_the_first_example_of_its_page_passes(image, tmp_path):
    page = (tools.ROOT / "docs" / "containers.md").read_text()
    example = re.search("```python\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "test_page.py").write_text(re.sub(r"lasalle:[\d.]+", image, example))
    assert "2 passed" in manual.run(["pytest"], tmp_path)
