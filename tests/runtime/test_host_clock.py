"""Which readings of the host's clock a writer believes."""

import pytest

from lasalle_proto.v1.journal_pb2 import ClockSetting
from lasalle_proto.v1.session_pb2 import CLOCK_MODE_FAST, CLOCK_MODE_REAL
from lasalle_rulebook.times import SECOND
from lasalle_runtime import metrics
from lasalle_runtime.host_clock import HostClock

HOUR, DAY, START = 3600, 86_400, 1_793_199_600
REAL = ClockSetting(mode=CLOCK_MODE_REAL, speed=1)


class Machine:
    """A host whose clock is `error` seconds ahead of the true time."""

    def __init__(self, error=0):
        self.passed, self.error = 0, error
        self.clock = HostClock(
            "tested",
            lambda: (START + self.passed + self.error) * SECOND,
            lambda: self.passed * SECOND,
        )

    def believed_error(self, *, after=10, speed=1):
        self.passed += after
        return self.clock.now(speed) // SECOND - START - self.passed

    def at(self, seconds=0):
        return (START + self.passed + seconds) * SECOND


def reported():
    return metrics.REGISTRY.get_sample_value(
        "lasalle_host_clock_jump_seconds", {"journal": "tested"}
    )


@pytest.mark.parametrize("jump", [30 * DAY, 6, -6, -30 * DAY])
def test_a_jump_is_reported_once_and_not_followed(jump, caplog):
    machine = Machine()
    machine.error = jump
    assert [machine.believed_error(), machine.believed_error(after=10 * DAY)] == [0, 0]
    assert reported() == jump
    assert caplog.text.count("lasalle clock accept") == 1
    machine.error = 0
    assert (machine.believed_error(), reported(), machine.clock.jump) == (0, 0, 0)


def test_a_correction_is_followed_but_time_does_not_run_back():
    machine = Machine()
    machine.error = 4
    assert machine.believed_error() == 4
    machine.error = 0
    assert [machine.believed_error(after=1) for _ in range(5)] == [3, 2, 1, 0, 0]


def test_a_fast_clock_does_not_multiply_a_correction():
    machine = Machine()
    machine.error = 1
    assert (machine.believed_error(speed=3600), machine.clock.jump) == (0, 0)


def test_a_start_after_a_long_weekend_believes_the_host():
    machine = Machine()
    machine.clock.resume(REAL, machine.at(-4 * DAY))
    assert (machine.believed_error(), machine.clock.jump) == (0, 0)


@pytest.mark.parametrize("error", [30 * DAY, -HOUR])
def test_a_start_on_a_wrong_clock_goes_on_from_the_journal_until_it_is_put_right(error):
    machine = Machine(error)
    machine.clock.resume(REAL, machine.at(-100))
    assert machine.believed_error(after=2 * HOUR) == -100
    machine.clock.hear(machine.at(-20))
    assert machine.believed_error() == -20
    machine.error = 0
    assert machine.believed_error() == 0


def test_a_writer_that_believes_its_host_is_not_led_by_the_session_services():
    machine = Machine()
    machine.clock.hear(machine.at(2 * DAY))
    assert machine.believed_error() == 0


def test_a_recovery_in_a_running_process_trusts_the_time_that_it_has_counted():
    machine = Machine()
    machine.clock.resume(REAL, machine.at())
    machine.passed += 30 * DAY
    machine.clock.resume(REAL, machine.at(-30 * DAY))
    assert machine.believed_error() == 0


@pytest.mark.parametrize(("own_error", "expected"), [(HOUR, HOUR), (2 * DAY, HOUR - 30)])
def test_the_trade_desks_word_holds_on_a_host_that_disagrees(own_error, expected):
    machine = Machine()
    machine.error = own_error
    machine.clock.accept(machine.at(HOUR - 30))
    assert machine.believed_error() == expected


@pytest.mark.parametrize("jump", [HOUR, -HOUR])
def test_a_standby_takes_over_at_the_time_that_was_accepted(jump):
    machine = Machine()
    machine.error = jump
    setting = ClockSetting(mode=CLOCK_MODE_FAST, speed=60, accepted_at=machine.at(jump))
    machine.clock.resume(setting, machine.at(jump))
    assert machine.believed_error(speed=60) == jump
