"""The commands and code in the README and the docs work as printed."""

import pytest

from tests.support import manual
from tests.support.tools import ROOT

PAGES = [
    page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]) if manual.blocks(page)
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_works_as_printed(page, tmp_path):
    for name in ("examples", "scenarios"):
        (tmp_path / name).symlink_to(ROOT / name)
    manual.follow(page, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "```sh run\nfalse\ntrue\n```",
        "```sh fails\ntrue\n```",
        "```sh run\necho 17\n```\n```text output\n18\n```",
        "```sh rnu\ntrue\n```",
    ],
)
def test_a_wrong_page_is_noticed(text, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        manual.follow(tmp_path / "page.md", tmp_path)
