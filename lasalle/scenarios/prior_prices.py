"""Tells a slip among the prices typed into a scenario from a contract that is merely not listed."""

from contextlib import suppress
from datetime import date, timedelta

from lasalle_rulebook import Rulebook, RulebookError

# Every contract is listed for longer than a week, so none is missed.
_WEEKS_AROUND = sorted(range(-52, 53), key=abs)
# A month that is further off is listed for longer than this, so a wider step finds it.
_QUARTERS_AROUND = range(-13 * 20, 13 * 20, 13)


def why_no_contract(rulebook: Rulebook, symbol: str, day: date) -> str:
    """Returns the complaint about a symbol that is never listed within five years, or else ""."""
    try:
        rulebook.contract(symbol, day)
    except RulebookError as error:
        for weeks in (*_WEEKS_AROUND, *_QUARTERS_AROUND):
            with suppress(RulebookError):
                rulebook.contract(symbol, day + timedelta(weeks=weeks))
                return ""
        return str(error)
    return ""
