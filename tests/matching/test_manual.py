"""docs/api.md and docs/rules.md keep up with the source and the tests."""

import ast
import re

from lasalle_matching.engine.rules.risk_controls.lockouts import LOCKOUTS
from tests.support.tools import ROOT

REFUSERS = ("refuse", "because", "Refusal")


def reasons_in(path):
    for node in ast.walk(ast.parse(path.read_text())):
        match node:
            case ast.Call(ast.Name(name), [ast.Constant(str(reason)), *_]) if name in REFUSERS:
                yield reason
            case ast.Call(ast.Attribute(attr="__init__"), [ast.Constant(str(reason)), _]):
                yield reason
            case ast.Call(ast.Name("Wrong"), [_, ast.Constant(str(reason)), *_]):
                yield reason
            case ast.Call(ast.Name("_known"), [*_, ast.Constant(str(kind))]):
                yield f"unknown_{kind}"


def test_the_api_page_lists_every_reason_code_and_no_other():
    folders = ("services", "libs/lasalle_runtime", "lasalle/front", "lasalle/stack")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    in_source = {reason for path in sources for reason in reasons_in(path)} | set(LOCKOUTS)
    section = (ROOT / "docs/api.md").read_text().partition("## Reason codes")[2]
    assert set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) == in_source


def test_every_test_that_the_rules_page_names_exists():
    sources = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/rules.md").read_text()))
    assert len(named) > 50
    assert named - set(re.findall(r"def (test_\w+)", sources)) == set()
