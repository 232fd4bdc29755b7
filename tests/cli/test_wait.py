import threading

import psutil
import pytest

from tests.support.command import Commands, only_complaint
from tests.support.deployment import wait_until

# A wait for a command needs no exchange.
ALONE = Commands("no-server")


def test_it_waits_for_orders_and_a_position(shell, exchange):
    firm, other = exchange.firm("ACME"), exchange.firm("OTHER")
    firm.sell("VX/U6", 5, "18.00")
    buying = threading.Timer(0.3, other.buy, ["VX/U6", 5, "18.00"])
    buying.start()
    assert shell.ok("wait --firm ACME --orders 0 --position VX/U6=-5 --timeout 60") == ""
    assert firm.position("VX/U6") == -5
    buying.join()
    shell.ok(f"wait --position vx/u6=1.. --position VX/V6=-1..1 --token {other.token} --timeout 0")


def test_when_time_runs_out_it_says_what_it_saw(shell, exchange):
    exchange.firm("ACME").sell("VX/U6", 5, "18.00")
    for options, seen in (
        ("--orders 2..", "the open orders of ACME came to 1 (wanted: 2..)."),
        ("--orders 1 --position VX/U6=1", "the position in VX/U6 of ACME came to 0 (wanted: 1)."),
        ("--streams 0", "the open streams of ACME came to 1 (wanted: 0)."),
    ):
        result = shell.run(f"wait --firm ACME --timeout 0.1 {options}")
        assert only_complaint(result, 1) == f"lasalle: Gave up after 0.1 s: {seen}"
    with exchange.outage("matching"):
        result = shell.run("wait --firm ACME --orders 1 --timeout 0.1")
    assert "the exchange did not answer" in only_complaint(result, 1)


def test_a_mistyped_name_does_not_pass_for_zero(shell, exchange):
    exchange.firm("ACME")
    for options, name in (
        ("--firm ACNE --orders 0", "ACNE"),
        ("--firm ACNE --position VX/U6=0", "ACNE"),
        ("--firm ACNE --streams 0", "ACNE"),
        ("--firm ACME --position VX/U66=0", "VX/U66"),
    ):
        result = shell.run(f"wait {options}")
        assert result.returncode and name in result.stderr and "Gave up" not in result.stderr


def test_a_command_is_run_until_it_succeeds(tmp_path):
    tries = tmp_path / "tries"
    ALONE.ok(f"""wait --timeout 60 -- sh -c 'echo >>"$0"; test $(wc -l <"$0") = 3' {tries}""")
    assert tries.read_text() == "\n\n\n"


def test_a_command_that_never_succeeds_is_shown_with_its_last_output():
    result = ALONE.run(r"""wait --timeout 0 -- sh -c 'seq 9999; printf "\033[2J" >&2; exit 3'""")
    assert result.returncode == 1
    assert "exited with 3. It printed:\n" in result.stderr
    assert result.stderr.endswith("9999\n\\x1b[2J\n") and len(result.stderr) < 2500


def test_a_command_that_hangs_is_ended_with_all_that_it_started():
    result = ALONE.run("""wait --timeout 1 -- sh -c '(trap "" TERM; sleep 90) & echo $!; wait'""")
    assert result.returncode == 1 and "was still running" in result.stderr
    child = int(result.stderr.split()[-1])

    def has_ended():
        try:
            return psutil.Process(child).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended, lambda: "It is still running.")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "Say what to wait for"),
        ("--orders some", "'some' is not a number or a range"),
        ("--orders ..", "'..' is not a number or a range"),
        ("--orders 5..1", "'5..1' is not a number or a range"),
        ("--position VX/U6", "write it like VX/Z6=5"),
        ("--streams 1", "needs --firm"),
        ("-- 'no such program'", "'no such program' is not a program"),
    ],
)
def test_a_mistake_gets_one_line(options, cause):
    assert cause in only_complaint(ALONE.run(f"wait {options}"), 2)
