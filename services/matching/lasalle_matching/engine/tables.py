"""A dictionary for very many text keys."""

from typing import Any


def text_table() -> dict[str, Any]:
    """An empty dictionary that keeps each key's hash beside it.

    One that has only ever held text fetches the hash from each key that it probes, which in a large
    table is a cache miss. One key of another kind changes its layout for good.
    """
    table: dict[Any, Any] = {0: None}
    del table[0]
    return table
