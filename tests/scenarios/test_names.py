"""A misspelled name makes a scenario fail.

`python -m tests.scenarios.test_names` plays every misspelling, of which the tests play a sample.
"""

import asyncio
import copy
import json
import tempfile
from pathlib import Path
from random import Random

import pytest

from lasalle.files.text import FileError
from lasalle.scenarios.runner import play
from lasalle.scenarios.scenario import load_scenario
from lasalle.scenarios.source import Source
from tests.scenarios.test_run import RULES, SCENARIOS

# What the values under each key name.
KINDS = {
    **dict.fromkeys(["firm", "buyer", "seller", "firms", "clearing_member"], "firm"),
    **dict.fromkeys(["account", "buyer_account", "seller_account"], "account"),
    **dict.fromkeys(["id", "new_id", "order"], "id"),
    **dict.fromkeys(["efid", "efids"], "efid"),
    **dict.fromkeys(["rejected", "reason", "alerts", "phase", "status", "method"], "word"),
    **dict.fromkeys(["tif", "side", "by", "crash", "prevent", "settlements"], "word"),
    **dict.fromkeys(["symbol", "product", "reportable", "exemptions"], "symbol"),
    "port": "port",
    "name": "name",
}
NAMED_BY_KEYS = ("firms", "settlements", "exemptions")
TRADING = ("buy", "sell", "quote", "bulk_quote", "cross", "block", "ecrp")


def names_in(value, place=()):
    """Yields the place, kind and text of each name. A name that is a key ends its own place."""
    if isinstance(value, str):
        key = next(part for part in reversed(place) if isinstance(part, str))
        if key in KINDS and len(place) > 1:
            kind = (
                {"index": "symbol", "person": "person"}[place[2]] if key == "name" else KINDS[key]
            )
            yield place, kind, value
        return
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        if place and place[-1] in NAMED_BY_KEYS:
            yield (*place, key), KINDS[place[-1]], key
        yield from names_in(inner, (*place, key))


def misspelled(content, place, name, random):
    """Returns a copy in which one letter of that name is typed twice."""
    content = holder = copy.deepcopy(content)
    at = random.choice([at for at, letter in enumerate(name) if letter.isalnum()])
    slip = name[: at + 1] + name[at:]
    for part in place[:-1]:
        holder = holder[part]
    if place[-2] in NAMED_BY_KEYS:
        holder[slip] = holder.pop(name)
    else:
        holder[place[-1]] = slip
    return content


def cannot_be_known(content, place, kind, name):
    """The two exceptions: a name that makes something, and one that is meant to be unknown."""
    if place[0] == "firms":
        return place[-1] == "clearing_member"
    if place[0] != "steps":
        return False
    step, action = content["steps"][place[1]], place[2]
    if step.get("rejected") == {"id": "unknown_order", "symbol": "unknown_symbol"}.get(kind, ""):
        return True
    makes = action in TRADING or place[-1] == "new_id" or kind == "person"
    if not makes or kind not in ("firm", "port", "account", "id", "person"):
        return False
    # If this is all that makes a name which another step needs, that step must fail.
    others = [at for at, *named in names_in(content) if named == [kind, name] and at != place]
    return not others or any(at[0] == "firms" or at[2] in TRADING for at in others)


def misspellings(path):
    """Yields the kind, the place and the whole scenario for each slip that can be known."""
    content, random = Source(path).content, Random(path.name)
    if "notices" in content:
        content["notices"] = str(path.parent / content["notices"])
    for place, kind, name in names_in(content):
        if not cannot_be_known(content, place, kind, name):
            yield kind, f"{path.name} {place}", misspelled(content, place, name, random)


def loaded(content, folder):
    path = folder / "slip.yaml"
    path.write_text(json.dumps(content))
    try:
        return load_scenario(path)
    except FileError:
        return None


def holds(content, folder):
    scenario = loaded(content, folder)
    return scenario is not None and asyncio.run(play(scenario)).failure is None


@pytest.fixture(scope="module")
def slips():
    by_kind = {}
    for path in [*SCENARIOS, *RULES]:
        for kind, place, content in misspellings(path):
            by_kind.setdefault(kind, []).append((place, content))
    return by_kind


@pytest.mark.parametrize(
    ("kind", "count"),
    [("firm", 15), ("id", 10), ("word", 15), ("account", 5), ("efid", 5), ("symbol", 4)],
)
def test_misspelling_a_name_in_a_passing_scenario_makes_it_fail(slips, kind, count, tmp_path):
    sample = Random(kind).sample(slips[kind], min(count, len(slips[kind])))
    assert [place for place, content in sample if holds(content, tmp_path)] == []


def test_a_scenario_that_is_written_out_again_without_a_slip_still_holds(tmp_path):
    assert holds(Source(SCENARIOS[0]).content, tmp_path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        every = [slip for path in [*SCENARIOS, *RULES] for slip in misspellings(path)]
        unseen = [place for _, place, content in every if holds(content, Path(scratch))]
    print(*unseen, f"{len(unseen)} of {len(every)} misspellings went unseen.", sep="\n")
