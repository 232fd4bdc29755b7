"""The arithmetic that the indexes share."""

from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext

from lasalle_rulebook.errors import RulebookError, quoted

_SMALLEST = Decimal("1E-30")
_LARGEST = Decimal("1E+30")


def precise() -> AbstractContextManager[Context]:
    """34 significant digits, whatever decimal context the caller has."""
    return localcontext(Context(prec=34))


def check_number(name: str, value: Decimal, *, may_be_zero: bool = False) -> None:
    if not isinstance(value, Decimal):
        raise RulebookError(f"{name} must be a Decimal, not {type(value).__name__}.")
    if may_be_zero and value.is_zero():
        return
    if not value.is_finite() or value <= 0:
        least = "zero or more" if may_be_zero else "above zero"
        raise RulebookError(f"{name} must be {least}, not {quoted(value)}.")
    if not _SMALLEST <= value <= _LARGEST:
        raise RulebookError(f"{name} must be from {_SMALLEST} to {_LARGEST}, not {quoted(value)}.")
