"""A row for December 2018 is not a price of December 2028, whichever way its file comes in."""

from pathlib import Path

import pytest

from lasalle.files.text import FileError
from tests.support.command import lasalle

NOW = "2028-12-06 09:00"
CAUSE = "prices.csv:2: Expiration Date is 2018-12-19, but the VX/Z8 listed"


@pytest.fixture(autouse=True)
def old_prices(command):
    Path("prices.csv").write_text("Symbol,Expiration Date,Price\nVX/Z8,2018-12-19,19.025\n")


@pytest.mark.exchange(at=NOW)
def test_load_prices(command, exchange):
    line = f"desk load-prices prices.csv --address {exchange.address} --token {exchange.token}"
    assert CAUSE in command(line, 2)[0]


def test_the_marker(request):
    request.applymarker(pytest.mark.exchange(at=NOW, settlements=Path("prices.csv").resolve()))
    with pytest.raises((FileError, pytest.fail.Exception), match=CAUSE):
        request.getfixturevalue("exchange")


def test_a_scenario(command):
    steps = "steps:\n  - at: 2028-12-06 09:01\n"
    Path("old.yaml").write_text(f"start: {NOW}\nsettlements: prices.csv\n{steps}")
    assert CAUSE in "".join(command("run old.yaml", 2))


def test_up():
    assert CAUSE in lasalle("up", "--port", 0, "--at", NOW, "--settlements", "prices.csv").stderr


def test_a_price_path(request):
    market = {"price_path": [("2018-12-06 09:00", "VX/Z8", 19)]}
    request.applymarker(pytest.mark.exchange(at=NOW, market=market))
    with pytest.raises((ValueError, pytest.fail.Exception), match="VX/Z8 expires on 2028-12-20"):
        request.getfixturevalue("exchange")
