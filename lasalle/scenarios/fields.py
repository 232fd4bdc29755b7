"""The types of a scenario's values, and the sentence that explains a wrong one."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from lasalle.client.codec import to_decimal, to_units
from lasalle.scenarios.source import Place, Source
from lasalle.scenarios.vocabulary import REASONS, unknown_key
from lasalle.typed_times import read_duration, read_real_seconds, read_seconds, read_until
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import suggest
from lasalle_rulebook.times import from_ns, parse_date, parse_time
from lasalle_runtime.exchange_time import MAX_MOVE_DAYS

T = TypeVar("T")

_DURATION = re.compile(r"-? *([0-9]+ *[dhms] *)+", re.IGNORECASE)


class PriceChange(NamedTuple):
    """A price that is given as a percentage above or below another."""

    percent: Decimal

    def of(self, price: Decimal) -> Decimal:
        return round(price * (100 + self.percent) / 100, 4)

    def __str__(self) -> str:
        return f"{abs(self.percent)}% {'below' if self.percent < 0 else 'above'} its price"


def from_text(read: Callable[[str], object]) -> PlainValidator:
    def validate(value: object) -> object:
        if not isinstance(value, str):
            raise ValueError("needs one value.")
        return read(value)

    return PlainValidator(validate)


def _read_whole(text: str) -> int:
    if not re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        raise ValueError(f"{quoted(text)} is not a whole number of at most 18 digits.")
    return int(text)


def _read_count(text: str) -> int:
    if not 0 <= (count := _read_whole(text)) < 2**32:
        raise ValueError(f"{count} is not between 0 and {2**32 - 1}.")
    return count


def _read_number(text: str) -> Decimal:
    if not re.fullmatch(r"[-+]?[0-9]{1,18}(\.[0-9]{1,18})?", text):
        raise ValueError(f"{quoted(text)} is not a number; write it like 1500.00.")
    return Decimal(text)


def read_price(text: str) -> Decimal:
    return to_decimal(to_units(text))


def _read_time(text: str) -> datetime:
    return from_ns(parse_time(text))


def _read_time_or_offset(text: str) -> datetime | timedelta:
    if text.startswith("+"):
        if (offset := read_duration(text[1:].strip().lower())).days > MAX_MOVE_DAYS:
            raise ValueError(f"{text} is more than {MAX_MOVE_DAYS:,} days.")
        return offset
    if _DURATION.fullmatch(text):
        cause = "the clock cannot go back" if text.startswith("-") else "it needs a plus sign"
        raise ValueError(f"{quoted(text)} is not a time: {cause}. Write it like +10m.")
    return _read_time(text)


def real_seconds(most: int) -> PlainValidator:
    """Reads a number such as 0.5, or a duration such as 200ms or 2s, up to a limit."""

    def read(text: str) -> float:
        if (seconds := read_real_seconds(text)) > most:
            raise ValueError(f"{text} is more than {most} real seconds.")
        return seconds

    return from_text(read)


def _read_price_or_change(text: str) -> Decimal | PriceChange:
    if not text.endswith("%"):
        return read_price(text)
    if not re.fullmatch(r"[-+][0-9]{1,2}(\.[0-9]{1,4})? *%", text):
        raise ValueError(f"{quoted(text)} is not a change; write it like +25% or -12.5%.")
    return PriceChange(Decimal(text[:-1]))


def _read_reason(text: str) -> str:
    if text.lower() not in REASONS:
        hint = suggest(text, REASONS) or f" The codes are {', '.join(REASONS)}."
        raise ValueError(f"{quoted(text)} is not a reason code.{hint}")
    return text.lower()


def _or_none(read: Callable[[str], T]) -> Callable[[str], T | Literal["none"]]:
    return lambda text: "none" if text.lower() == "none" else read(text)


Whole = Annotated[int, from_text(_read_whole)]
Count = Annotated[int, from_text(_read_count)]
Number = Annotated[Decimal, from_text(_read_number)]
Price = Annotated[Decimal, from_text(read_price)]
PriceOrChange = Annotated[Decimal | PriceChange, from_text(_read_price_or_change)]
Time = Annotated[datetime, from_text(_read_time)]
TimeOrOffset = Annotated[datetime | timedelta, from_text(_read_time_or_offset)]
Until = Annotated[datetime | date, from_text(read_until)]
Seconds = Annotated[int, from_text(lambda text: _read_count(str(read_seconds(text))))]
Reason = Annotated[str, from_text(_read_reason)]
ReasonOrNone = Annotated[str, from_text(_or_none(_read_reason))]
Day = Annotated[date, from_text(parse_date)]
PriceOrNone = Annotated[Decimal | Literal["none"], from_text(_or_none(read_price))]
WholeOrNone = Annotated[int | Literal["none"], from_text(_or_none(_read_whole))]
Text = Annotated[str, Field(min_length=1, max_length=1000)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{1,32}$")]


class Fields(BaseModel):
    """A mapping in which every key is known and has a value. Keys and choices take any case."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            raise ValueError(f"needs keys and values, from: {', '.join(cls.model_fields)}.")
        fields, content = cls.model_fields, lower_keys(content)
        for key, value in content.items():
            if key not in fields:
                raise _fault_at(key, unknown_key(key, fields))
            if value is None:
                raise _fault_at(key, "has no value.")
            content[key] = _as_chosen(value, _choices(fields[key].annotation))
        return content

    @classmethod
    def read(cls, content: Any, source: Source, place: Place) -> Self:
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            fault = error.errors()[0]
        key = fault.get("ctx", {}).get("key")
        place = (*place, *fault["loc"], *([] if key is None else [key]))
        path = [part for part in place if isinstance(part, str) and part != "[key]"]
        subject = ".".join(path[1:] if path[1:] and path[0] == "steps" else path) or "the file"
        raise source.error(place, f"{subject}: {_explain(fault)}")


def lower_keys(content: dict[str, Any]) -> dict[str, Any]:
    """Returns the mapping with its keys in lower case, but for any that would then repeat."""
    lowered: dict[str, Any] = {}
    for key, value in content.items():
        repeats = key.lower() in content or key.lower() in lowered
        lowered[key if repeats else key.lower()] = value
    return lowered


def _choices(annotation: object) -> list[str]:
    """Returns the fixed words that a field of this type takes, such as buy and sell."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for part in get_args(annotation) for word in _choices(part)]


def _as_chosen(value: object, choices: list[str]) -> object:
    if isinstance(value, list):
        return [_as_chosen(each, choices) for each in value]
    return value.lower() if isinstance(value, str) and value.lower() in choices else value


def _fault_at(key: str, cause: str) -> PydanticCustomError:
    return PydanticCustomError("key", "{cause}", {"key": key, "cause": cause})


def _explain(fault: Any) -> str:
    match fault["type"]:
        case "key":
            return str(fault["msg"])
        case "value_error":
            return str(fault["ctx"]["error"])
        case "missing":
            return "is missing."
        case "literal_error":
            expected = fault["ctx"]["expected"]
            hint = suggest(str(fault["input"]), re.findall(r"'(\w+)'", expected))
            return f"{quoted(fault['input'])} is not one of {expected}.{hint}"
        case "string_pattern_mismatch":
            return f"{quoted(fault['input'])} is not 1 to 32 letters, digits, '_', '-' or '.'."
        case "string_type":
            return "needs one value."
        case "bool_parsing" | "bool_type":
            return f"{quoted(fault['input'])} is neither true nor false."
        case "list_type":
            return "needs a list."
        case "dict_type":
            return "needs keys and values."
        case "too_short" | "string_too_short":
            return "is empty."
    return f"{fault['msg']}."
