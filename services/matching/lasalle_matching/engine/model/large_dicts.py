"""A dictionary that stays fast with millions of text keys."""

from __future__ import annotations

from typing import Any


def dict_keeping_hashes() -> dict[str, Any]:
    """Returns an empty dictionary that keeps each key's hash beside it.

    One that has only ever held text fetches the hash from each key that it probes, which in a large
    table is a cache miss. One key of another kind changes its layout for good.
    """
    table: dict[Any, Any] = {0: None}
    del table[0]
    return table
