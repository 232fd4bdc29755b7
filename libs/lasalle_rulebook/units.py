"""CFE's matching units, and when its order gateways and feeds restart.

The source is Cboe's specifications of BOEv3 and PITCH. A unit is not one of LaSalle's shards.
"""

from calendar import FRIDAY, SUNDAY
from datetime import time, timedelta
from enum import Enum

from lasalle_rulebook.times import chicago_time, from_ns, to_ns

UNITS = (1, 2, 3)
_UNIT_OF = dict.fromkeys(("VX", "VXT", "VXM", "VXMT", "UX"), 1) | dict.fromkeys(
    ("FBT", "FET", "PBT", "PET"), 3
)
_OTHER_PRODUCTS_UNIT = 2
_RESTART = time(16, 5)
_SUNDAY_START = time(10)


class Moment(Enum):
    """What the units do by the clock, on holidays as on other days."""

    MIDNIGHT = "midnight"
    # From Monday to Thursday they stop, and start again at once.
    RESTART = "restart"
    # From Friday to Sunday they stay down.
    STOP = "stop"
    START = "start"


def unit_of(root: str) -> int:
    return _UNIT_OF.get(root, _OTHER_PRODUCTS_UNIT)


def next_moment(after: int) -> tuple[int, Moment]:
    """Returns the first such moment that is later than a time, and what happens then."""
    day = from_ns(after).date()
    if day.weekday() <= FRIDAY and (restart := to_ns(chicago_time(day, _RESTART))) > after:
        return restart, Moment.STOP if day.weekday() == FRIDAY else Moment.RESTART
    if day.weekday() == SUNDAY and (start := to_ns(chicago_time(day, _SUNDAY_START))) > after:
        return start, Moment.START
    return to_ns(chicago_time(day + timedelta(days=1), time())), Moment.MIDNIGHT


def is_weekend(moment: int) -> bool:
    """Whether the units are down at a time."""
    kind = Moment.MIDNIGHT
    while kind is Moment.MIDNIGHT:
        moment, kind = next_moment(moment)
    return kind is Moment.START
