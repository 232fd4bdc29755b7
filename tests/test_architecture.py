"""docs/architecture.md names files that exist, and every rule's file."""

import re

from tests.support.tools import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
MATCHING = ROOT / "services" / "matching" / "lasalle_matching"
RULES = MATCHING / "engine" / "rules"
GATEWAY = ROOT / "services" / "gateway" / "lasalle_gateway"
# The folders that the page gives paths from.
PACKAGES = [MATCHING, MATCHING / "engine", RULES, GATEWAY]
BASES = [ROOT, ROOT / "libs", *ROOT.glob("services/*"), *PACKAGES]


def paths_in(text):
    return set(re.findall(r"`([\w/]+(?:\.py|/))`", text))


def test_every_path_on_the_page_exists():
    named = paths_in(PAGE) | paths_in((ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"))
    assert len(named) > 50
    assert {name for name in named if not any((base / name).exists() for base in BASES)} == set()


def test_the_table_of_rules_has_every_file_of_that_room():
    table = PAGE.partition("| Rule | File in `engine/rules/` |")[2].partition("\n\n")[0]
    files = {path.name for path in RULES.glob("*.py")} - {"__init__.py"}
    folders = {f"{path.parent.name}/" for path in RULES.glob("*/__init__.py")}
    assert paths_in(table) == files | folders
