import re

import pytest

from tools.write_rule_tables import DOCS, TABLES, with_tables

PAGES = {page.name: page.read_text(encoding="utf-8") for page in DOCS}


@pytest.mark.parametrize("name", PAGES)
def test_the_tables_agree_with_the_data(name):
    assert PAGES[name] == with_tables(PAGES[name]), "Run tools/write_rule_tables.py."


def test_every_table_is_on_a_page():
    assert sorted(re.findall(r"<!-- table: (\S+) -->", "".join(PAGES.values()))) == sorted(TABLES)


def test_the_example_notices_take_effect(with_notices):
    (example,) = re.findall(r"```toml file=notices.toml\n(.*?)```", PAGES["hours.md"], re.DOTALL)
    rulebook = with_notices(example)
    assert rulebook.product("MINI", "2027-01-04").multiplier == 100_000
    assert rulebook.product("VXM", "2027-02-01").tick == 500
    assert not rulebook.is_business_day("2027-03-10")
