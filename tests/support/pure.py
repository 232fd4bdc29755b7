"""Which tests are pure: they start no process and open no port. `make test-pure` runs them."""

import socket
import subprocess

import pytest

from tests.support.tools import ROOT

# Files and folders under tests/.
PURE = (
    "client/test_records.py",
    "files",
    "gateway/test_core_parts.py",
    "market/test_price_path.py",
    "matching/engine",
    "matching/test_audit.py",
    "matching/test_manual.py",
    "matching/test_moments.py",
    "properties",
    "risk/test_monitor.py",
    "risk/test_recovery.py",
    "rulebook",
    "runtime/test_host_clock.py",
    "runtime/test_settings.py",
    "scenarios/test_loading.py",
    "session",
    "settlement/test_borrowed_prices.py",
    "settlement/test_cash.py",
    "settlement/test_daily_prices.py",
    "settlement/test_desk.py",
    "settlement/test_mgtn.py",
    "settlement/test_recovery.py",
    "settlement/test_reused_symbols.py",
    "settlement/test_vix.py",
    "test_architecture.py",
    "test_pure.py",
)
PATHS = [ROOT / "tests" / name for name in PURE]


def is_listed(path):
    return any(path.is_relative_to(listed) for listed in PATHS)


def forbid_processes_and_ports(monkeypatch):
    """Fails the test if it starts either. Every exchange binds a port before it serves."""

    def fail(*arguments, **options):
        pytest.fail("A pure test starts no process and opens no port; see tests/support/pure.py.")

    monkeypatch.setattr(subprocess.Popen, "_execute_child", fail)
    monkeypatch.setattr(socket.socket, "bind", fail)
    monkeypatch.setattr(socket.socket, "connect", fail)
