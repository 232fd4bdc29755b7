"""Converts between records and protobuf messages, by the records' annotations."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache, partial
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from google.protobuf.descriptor import EnumDescriptor
from google.protobuf.message import Message

from lasalle_rulebook import prices, times

R = TypeVar("R")
M = TypeVar("M", bound=Message)
_Convert = Callable[[Any], Any]

# What the zero of an enum means, where it means something.
_ZERO_NAMES = {
    "TimeInForce": "day",
    "PreventionLevel": "firm",
    "CancelOnDisconnect": "off",
    "CancelOnEngineDisconnect": "off",
    "PortKind": "any",
    "TradeCondition": "regular",
    "TradeAction": "new",
}

# The cache is typed so that the float 18.0 is refused even after the integer 18 has passed.
to_units = lru_cache(maxsize=4096, typed=True)(prices.parse_price)
to_decimal = lru_cache(maxsize=4096)(prices.to_decimal)


def optional_units(price: Decimal | str | int | None) -> int | None:
    return None if price is None else to_units(price)


def optional_time(time: datetime | date | str | None) -> int:
    return 0 if time is None else times.parse_time(time)


def optional_date(day: date | str | None) -> str:
    return "" if day is None else times.parse_date(day).isoformat()


@cache
def enum_names(enum: EnumDescriptor) -> dict[int, str | None]:
    """The lower-case name of each value, without the enum's own prefix."""
    prefix = enum.values_by_number[0].name.removesuffix("UNSPECIFIED")
    names = {value.number: value.name.removeprefix(prefix).lower() for value in enum.values}
    return {**names, 0: _ZERO_NAMES.get(enum.name)}


@cache
def enum_number(enum: EnumDescriptor, name: str) -> Any:
    numbers = {known: number for number, known in enum_names(enum).items() if known}
    if name not in numbers:
        raise ValueError(f"{name!r} is not a {enum.name}; use one of {', '.join(numbers)}.")
    return numbers[name]


def decode(kind: type[R], message: Message) -> R:
    return kind(*[read(message) for read in _readers(kind, message.DESCRIPTOR)])  # type: ignore[arg-type]


def encode(kind: type[M], record: object) -> M:
    return kind(**_fields(kind.DESCRIPTOR, record))


def encode_optional(kind: type[M], record: object | None) -> M | None:
    return None if record is None else encode(kind, record)


@cache
def _readers(kind: type, descriptor: Any) -> list[_Convert]:
    hints = get_type_hints(kind)
    return [_reader(descriptor.fields_by_name[name], hint) for name, hint in hints.items()]


def _reader(field: Any, hint: Any) -> _Convert:
    name, kinds = field.name, _kinds(hint)
    convert: _Convert
    if field.message_type:
        convert = partial(decode, kinds[0])
    elif field.enum_type:
        convert = enum_names(field.enum_type).get
    elif Decimal in kinds:
        convert = Decimal if field.type == field.TYPE_STRING else to_decimal
    elif includes(kinds, datetime):
        convert = _to_datetime
    elif includes(kinds, date):
        convert = _to_date
    else:
        convert = kinds[0]

    if field.is_repeated:
        return lambda message: tuple(map(convert, getattr(message, name)))
    if NoneType not in kinds:
        return lambda message: convert(getattr(message, name))
    if field.has_presence:
        return lambda message: convert(getattr(message, name)) if message.HasField(name) else None
    return lambda message: convert(value) if (value := getattr(message, name)) else None


def _fields(descriptor: Any, record: object) -> dict[str, Any]:
    kind: type = type(record)
    return {
        name: write(value)
        for name, write in _writers(kind, descriptor)
        if (value := getattr(record, name)) is not None
    }


@cache
def _writers(kind: type, descriptor: Any) -> list[tuple[str, _Convert]]:
    hints = get_type_hints(kind)
    if not hints:
        raise TypeError(f"Expected a record for {descriptor.name}, not a {kind.__name__}.")
    return [(name, _writer(descriptor.fields_by_name[name], hint)) for name, hint in hints.items()]


def _writer(field: Any, hint: Any) -> _Convert:
    kinds = _kinds(hint)
    convert: _Convert
    if field.message_type:
        convert = partial(_fields, field.message_type)
    elif field.enum_type:
        convert = partial(enum_number, field.enum_type)
    elif Decimal in kinds:
        convert = to_units
    elif includes(kinds, datetime):
        convert = times.parse_time
    else:
        return lambda value: value
    return (lambda values: list(map(convert, values))) if field.is_repeated else convert


def _kinds(hint: Any) -> tuple[Any, ...]:
    """The members of a union, the item of a sequence, or else the type itself."""
    return get_args(hint) if get_origin(hint) in (Union, UnionType, tuple, Sequence) else (hint,)


def includes(kinds: tuple[Any, ...], base: type) -> bool:
    """Whether one of the types is that one. freezegun puts subclasses in the place of both."""
    return any(isinstance(kind, type) and issubclass(kind, base) for kind in kinds)


# These two look their class up at each call, so that freezegun's does not outlast a test.
def _to_datetime(ns: int) -> datetime:
    moment = times.from_ns(ns)
    return moment if type(moment) is datetime else datetime.combine(moment, moment.timetz())


def _to_date(text: str) -> date:
    return date.fromisoformat(text)
