"""What the tests of every kind of deployment share."""

import secrets
import time
from collections.abc import Callable
from typing import Any

from ruamel.yaml import YAML

from tests.support import tools

DESK_TOKEN = secrets.token_urlsafe()
START_TIMEOUT_SECONDS = 180


def compose_services() -> Any:
    return YAML(typ="safe").load(tools.ROOT / "docker-compose.yml")["services"]


def wait_until(holds: Callable[[], bool], log: Callable[[], str]) -> None:
    deadline = time.monotonic() + START_TIMEOUT_SECONDS
    while not holds():
        assert time.monotonic() < deadline, log()[-6000:]
        time.sleep(0.5)
