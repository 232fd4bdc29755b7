"""Keeps a forked child away from its parent's gRPC, whose threads a fork does not copy."""

import os

from lasalle.client.errors import ExchangeError

_in_use = False
_inherited = False


def is_inherited() -> bool:
    """Whether this process was forked from one that had used LaSalle."""
    return _inherited


def check_process() -> None:
    """Notes that this process uses gRPC, or raises if a call from it would hang."""
    global _in_use
    if _inherited:
        raise ExchangeError(
            "This process was forked from one that had used LaSalle, and gRPC does not work after "
            'a fork. Start it with spawn instead: multiprocessing.get_context("spawn").'
        )
    _in_use = True


def _after_fork() -> None:
    global _inherited
    _inherited = _in_use


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
