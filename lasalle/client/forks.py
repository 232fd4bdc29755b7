"""Keeps a forked child away from its parent's gRPC, whose threads a fork does not copy."""

import os

import grpc

from lasalle.client.errors import ExchangeError

FORK_SUPPORT = "GRPC_ENABLE_FORK_SUPPORT"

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
    if not _in_use:
        _in_use = True
        _start_grpc_without_fork_handlers()


def _start_grpc_without_fork_handlers() -> None:
    """gRPC's own handlers restart its threads in a child, which then sometimes crashes or hangs.

    It reads the variable once, so other programs that this process starts need not inherit it.
    """
    if FORK_SUPPORT not in os.environ:
        os.environ[FORK_SUPPORT] = "0"
        try:
            grpc.insecure_channel("127.0.0.1:1").close()  # It never connects.
        finally:
            del os.environ[FORK_SUPPORT]


def _after_fork() -> None:
    global _inherited
    _inherited = _in_use


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
