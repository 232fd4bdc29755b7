"""The rule for a test that needs what the machine lacks: it is left out, or in CI it fails."""

import os
from collections.abc import Callable
from typing import TypeVar

import pytest

from tests.support.tools import Unavailable

LEFT_OUT = "left out: "

Found = TypeVar("Found")


def need(find: Callable[[], Found]) -> Found:
    """What `find` returns, as in `need(tools.grpcurl)`. Call it in a test or a fixture."""
    try:
        return find()
    except Unavailable as error:
        reason = str(error)
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(f"CI leaves no test out, but {reason}", pytrace=False)
    pytest.skip(LEFT_OUT + reason)
