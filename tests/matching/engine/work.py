"""Measures of the engine's work that are the same on every run."""

import sys

from lasalle_matching.engine.model import pace


def calls_made(action):
    """The Python and built-in functions that it calls. Compiled code's own calls are not seen."""
    count = 0

    def note(frame, event, argument):
        nonlocal count
        count += event in ("call", "c_call")

    pace.step(pace.STEPS_BETWEEN_PAUSES)
    sys.setprofile(note)
    try:
        action()
    finally:
        sys.setprofile(None)
    return count


def pauses_offered(action):
    """How often it offers to pause, which it does once in so many steps of any long loop."""
    pace.step(pace.STEPS_BETWEEN_PAUSES)
    before = pace.pauses()
    action()
    return pace.pauses() - before
