"""Reads one value as people give it. Each function raises ValueError if it cannot."""

import math
import numbers
import operator
from collections.abc import Iterable, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any, cast

from lasalle.typed_times import read_duration
from lasalle_rulebook.errors import quoted

_LONGEST = timedelta(days=200 * 365)


def wrong(value: object, wanted: str) -> ValueError:
    kind = "" if isinstance(value, str) else f" ({type(value).__name__})"
    return ValueError(f"{quoted(value)}{kind} is not {wanted}.")


def text(value: object) -> str:
    if not isinstance(value, str):
        raise wrong(value, "text")
    return value


def function(value: object) -> object:
    if not callable(value):
        raise wrong(value, "a function")
    return value


def pem(value: object) -> bytes | None:
    if not isinstance(value, bytes | None):
        raise wrong(value, "the bytes of a PEM file")
    return value


def word(words: tuple[str, ...], value: object) -> str:
    """One of the words, given in any letter case."""
    if not isinstance(value, str) or value.lower() not in words:
        raise ValueError(f"{quoted(value)} is not known; use one of {', '.join(words)}.")
    return value.lower()


def items(value: object) -> Iterable[Any]:
    """The items of a list. Text and a lone record can be iterated too, but never on purpose."""
    if isinstance(value, str) or hasattr(value, "_fields") or not isinstance(value, Iterable):
        raise wrong(value, "a list")
    return value.items() if isinstance(value, Mapping) else value


def flag(value: Any) -> bool:
    if not (isinstance(value, int) or _is_numpy(value)) or value not in (False, True):
        raise wrong(value, "True or False")
    return bool(value)


def whole(allowed: range, value: Any) -> int:
    # A float that has no room for its neighbour may already be another number.
    if _is_numpy_float(value) and float(value).is_integer() and value + 1 - value == 1:
        value = int(value)
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise wrong(value, "a whole number")
    number = operator.index(value)
    if number not in allowed:
        raise ValueError(f"{quoted(number)} is out of range.")
    return number


def real(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise wrong(value, "a number")
    return float(value)


def exact(value: Any) -> Any:
    """A NumPy number as the digits that it prints, and anything else as it is."""
    return str(value) if _is_numpy(value) else value


def digits(value: object) -> str:
    """An exact number as text, with all its digits."""
    if isinstance(number := exact(value), float):
        raise ValueError(f'A float is not exact; write the value as text, like "{value}".')
    if isinstance(number, bool) or not isinstance(number, Decimal | str | int):
        raise wrong(value, "a number")
    return str(number)


def duration(value: object) -> timedelta:
    if getattr(getattr(value, "dtype", None), "kind", None) == "m":
        value = cast(Any, value).astype("timedelta64[us]").item()
    length = read_duration(value.strip()) if isinstance(value, str) else value
    if not isinstance(length, timedelta):
        raise wrong(value, "a duration; give a timedelta, or text like 90s, 10m, 1h30m or 2d")
    if abs(length) > _LONGEST:
        raise ValueError(f"{quoted(value)} is out of range.")
    return length


def seconds(value: object) -> float:
    """A number of seconds, or a duration."""
    number = duration(value).total_seconds() if isinstance(value, str | timedelta) else real(value)
    if math.isnan(number):
        raise wrong(value, "a number of seconds")
    return number


def whole_seconds(value: object) -> int:
    number = seconds(value)
    if not number.is_integer() or not 0 <= number < 2**32:
        raise wrong(value, "a whole number of seconds, 0 or more")
    return int(number)


def _is_numpy(value: object) -> bool:
    """Whether it is one of NumPy's numbers or truth values, found without importing NumPy."""
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    return kind in ("b", "i", "u", "f") and getattr(value, "shape", None) == ()


def _is_numpy_float(value: Any) -> bool:
    return _is_numpy(value) and value.dtype.kind == "f"
