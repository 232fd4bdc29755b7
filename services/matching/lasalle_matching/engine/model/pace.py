"""Lets a long step of the engine pause, so that the process can do other work meanwhile.

Every loop whose length a firm can choose counts its steps here. Nothing changes the shard during a
pause, so no result depends on one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

STEPS_BETWEEN_PAUSES: Final = 100


class _Pace:
    def __init__(self) -> None:
        self.steps_left = STEPS_BETWEEN_PAUSES
        self.pauses = 0
        self.pause: Callable[[], None] | None = None


_PACE: Final = _Pace()


def pause_with(pause: Callable[[], None]) -> None:
    """Sets the function that every shard calls to pause."""
    _PACE.pause = pause


def step(steps: int = 1) -> None:
    """Counts steps of about a microsecond's work each, and pauses after some."""
    _PACE.steps_left -= steps
    if _PACE.steps_left <= 0:
        _PACE.steps_left = STEPS_BETWEEN_PAUSES
        _PACE.pauses += 1
        if _PACE.pause is not None:
            _PACE.pause()


def pauses() -> int:
    """Returns how often the engine has offered to pause."""
    return _PACE.pauses
