"""Reads `@pytest.mark.exchange(...)`."""

from typing import Any

import pytest

from lasalle.start_keys import Start, read_keys


def read_markers(test: pytest.Item) -> Start:
    """For each key, the marker nearest to the test wins. Files are beside the test's own."""
    merged: dict[str, Any] = {}
    for marker in test.iter_markers("exchange"):
        if marker.args:
            raise ValueError('The exchange marker takes only keywords, like at="2026-09-07 10:00".')
        merged = {**marker.kwargs, **merged}
    return read_keys(merged, "the exchange marker", test.path.parent)
