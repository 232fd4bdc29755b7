"""YAML and TOML as editors on Windows save them, and as they are copied from a web page."""

import pytest

from lasalle.scenarios.scenario import load_scenario
from lasalle_rulebook import Rulebook

SCENARIO = "name: Caf\u00e9\nstart: 2026-10-28 10:00\nsteps:\n  - at: 2026-10-28 11:00\n"
NOTICES = '[[product.MINI]]\nfrom = 2027-01-04\nrule = "3002"\nlike = "MGTN"\nname = "Caf\u00e9"\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [SCENARIO, f"```yaml\n{SCENARIO}```".replace(" ", "\u00a0")])
def test_a_scenario_reads_the_same(tmp_path, encoding, text):
    path = tmp_path / "scenario.yaml"
    path.write_text(text, encoding, newline="\r\n")
    scenario = load_scenario(path)
    assert (scenario.name, scenario.start.hour, len(scenario.steps)) == ("Caf\u00e9", 10, 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_notices_read_the_same(tmp_path, encoding):
    path = tmp_path / "notices.toml"
    path.write_text(NOTICES, encoding, newline="\r\n")
    assert "MINI" in Rulebook(path).roots()
