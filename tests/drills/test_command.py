"""The usage of `lasalle drill`, and what becomes of a command that is missing, dies or hangs."""

import asyncio
import os
import signal
import subprocess
from xml.etree import ElementTree

import psutil
import pytest

from lasalle.drills import ALL_DRILLS, DRILLS
from lasalle.scenarios.scenario import load_scenario
from lasalle.scenarios.system.process import SHOWN_COLUMNS, SHOWN_LINES, started
from tests.support.command import COMMAND, environment, in_this_process, only_complaint
from tests.support.deployment import wait_until
from tests.support.tools import ROOT

# Each member writes its process id to the file $1, and sleeps for two minutes at most.
FAMILY = """
member() { sh -c "$2"' echo $$ >> "$0"; exec sleep 120' "$1"; }
member "$1" '' &
member "$1" 'trap "" TERM;' &
setsid sh -c 'echo $$ >> "$0"; exec sleep 120' "$1" &
(setsid env -i /bin/sh -c '(sleep 120 & echo $! >> "$0") &' "$1" &)
echo $$ >> "$1"
echo The family is here.
wait
"""
MEMBERS = 5


@pytest.fixture
def family(tmp_path):
    """A command with a child, and descendants that ignore SIGTERM, call setsid and fork twice."""
    roll = tmp_path / "ids"
    roll.touch()

    class Family:
        command = ("sh", "-c", FAMILY, "family", str(roll))

        def is_whole(self):
            return len(roll.read_text().split()) == MEMBERS

        def living(self):
            assert self.is_whole()
            return [pid for pid in map(int, roll.read_text().split()) if psutil.pid_exists(pid)]

    return Family()


def failure(*words):
    result = in_this_process("drill", "thanksgiving", *words)
    assert result.returncode == 1, result.stdout + result.stderr
    return " ".join(result.stdout.split())


def test_the_list_has_a_line_for_each_drill_and_the_manual_a_row():
    result = in_this_process("drill", "--list")
    assert result.returncode == 0
    assert [line.split()[0] for line in result.stdout.splitlines()] == list(ALL_DRILLS)
    assert len(DRILLS) >= 12 and "thanksgiving" in DRILLS
    manual = (ROOT / "docs" / "drills.md").read_text()
    assert [name for name in ALL_DRILLS if f"| `{name}` |" not in manual] == []


@pytest.mark.parametrize("name", ALL_DRILLS)
def test_a_drill_is_a_scenario_whose_market_quotes_the_systems_symbol(name):
    drill = load_scenario(ALL_DRILLS[name])
    assert drill.drill and drill.system.symbol in drill.market.symbols


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("thanksgivng -- true", "There is no drill 'thanksgivng'. Did you mean thanksgiving?"),
        ("expiry -- true", "Did you mean vx-expiry?"),
        ("zzz -- true", "See `lasalle drill --list`."),
        ("thanksgiving", "Give the system's command after `--`"),
        ("python system.py", "Give the system's command after `--`"),
        ("--", "Give the system's command after `--`"),
        ("--junit {0}/none/out.xml -- touch {0}/ran", "out.xml: cannot be written: No such file"),
        ("--junit {0} -- touch {0}/ran", "cannot be written: Is a directory"),
        ("--junit {0}/mine.yaml -- touch {0}/ran", "would be overwritten by --junit"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_played(words, complaint, tmp_path):
    result = in_this_process("drill", *words.format(tmp_path).split())
    assert complaint in only_complaint(result, 2)
    assert list(tmp_path.iterdir()) == []


def test_junit_does_not_overwrite_a_program(tmp_path):
    (program := tmp_path / "system.py").write_text("print(1)")
    result = in_this_process("drill", "--junit", program, "--", "true")
    assert "would be overwritten by --junit" in only_complaint(result, 2)
    assert program.read_text() == "print(1)"


@pytest.mark.parametrize("seconds", ["0", "-1", "nan", "soon", "1e9"])
def test_a_bad_timeout_is_refused(seconds):
    result = in_this_process("drill", "--timeout", seconds, "--", "true")
    assert result.returncode == 2 and "give seconds above 0" in result.stderr


def test_a_missing_command_fails_each_drill():
    result = in_this_process("drill", "bust", "Half_Day", "--", "no-such-system", "--help")
    assert result.returncode == 1
    assert result.stdout.count("could not be started: 'no-such-system' was not found\n") == 2
    assert result.stdout.endswith("0 of 2 drills hold.\n")


def test_a_command_that_dies_fails_with_its_last_output_which_the_xml_can_hold(tmp_path):
    noise = r"\033[31mred\033[0m <&]]> \000\001 \377\376 \357\277\276"
    script = f"printf '{noise}\\n'; echo $LASALLE_SYMBOL $LASALLE_ADDRESS >&2; exit 3"
    said = failure("--junit", tmp_path / "out.xml", "--", "sh", "-c", script)
    assert "the command exited with status 3, having sent no order" in said
    assert "output red <&]]> \\x00\\x01 \ufffd\ufffd" in said and "VX/Z6 127.0.0.1:" in said
    (suite,) = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [suite.get(count) for count in ("tests", "failures", "errors")] == ["1", "1", "0"]
    assert suite.find("testcase").get("name") == "thanksgiving"
    assert "red <&]]> \\x00\\x01 \ufffd\ufffd \\ufffe" in suite.find("testcase/failure").text


def test_a_command_that_hangs_fails_and_leaves_no_process(family):
    said = failure("--timeout", 3, "--", *family.command)
    assert "sent no order within 3 seconds, and made no call: it may hang" in said
    assert "output The family is here." in said
    assert family.living() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_is_left_when_the_drill_is_interrupted(number, family, tmp_path):
    words = ["drill", "--timeout", "100", "--junit", tmp_path / "out.xml", "--", *family.command]
    variables = environment(TMPDIR=str(tmp_path))
    with subprocess.Popen([*COMMAND, *words], env=variables, start_new_session=True) as drill:
        try:
            wait_until(family.is_whole, lambda: "The command did not start.")
        finally:
            # A terminal sends Ctrl-C to the whole group.
            os.killpg(drill.pid, number)
    if number == signal.SIGKILL:
        wait_until(lambda: not family.living(), family.living)
    else:
        assert (drill.returncode, family.living()) == (130, [])
        skipped = ElementTree.parse(tmp_path / "out.xml").findall(".//skipped")
        assert len(skipped) == len(DRILLS)


async def ended(*command):
    async with started(command, {}) as process, asyncio.timeout(60):
        while not process.ending:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return process


async def test_the_orphans_of_a_command_that_dies_are_ended(family):
    script = FAMILY.replace(
        "\nwait\n", f'\nuntil [ $(wc -l < "$1") = {MEMBERS} ]; do sleep 0.05; done'
    )
    process = await ended("sh", "-c", f"{script}; kill -SEGV $$", *family.command[3:])
    assert (process.ending, family.living()) == ("was killed by SIGSEGV", [])


async def test_a_launcher_runs_for_as_long_as_what_it_launched():
    process = await ended("sh", "-c", "(sleep 0.3; echo The daemon is done.) &")
    assert (process.status, process.output) == (0, "The daemon is done.")


@pytest.mark.parametrize("flood", ["yes", "cat /dev/zero"])
async def test_a_flood_of_output_does_not_block_and_only_its_end_is_kept(flood):
    process = await ended("sh", "-c", f"{flood} | head -c 50000000; echo The end.")
    assert process.status == 0 and process.output.endswith("The end.")
    assert len(process.output) <= SHOWN_LINES * (SHOWN_COLUMNS + 4)


async def test_why_a_command_cannot_start_is_told(tmp_path):
    (script := tmp_path / "system").write_text("#!/no/such/interpreter\n")
    assert (await ended(str(script))).ending.endswith("Permission denied")
    script.chmod(0o755)
    assert "the interpreter in the first line" in (await ended(str(script))).ending
    assert (await ended("python system.py")).ending.endswith("give the command as separate words")
