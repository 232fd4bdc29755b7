"""Reads a method's arguments by their annotations, and names the one that is wrong."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, partial, wraps
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from lasalle.client import values
from lasalle.client.codec import includes, to_units
from lasalle.client.records.orders import Outcome
from lasalle_rulebook.errors import RulebookError
from lasalle_rulebook.prices import parse_price
from lasalle_rulebook.times import parse_date, parse_time

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
# It takes the argument's name and its value.
_Reader = Callable[[str, Any], Any]

_SIGNED = range(-(2**63), 2**63)
_UNSIGNED = {
    **dict.fromkeys(("order", "trade_id", "reference", "sequence"), range(2**64)),
    **dict.fromkeys(("cti", "depth", "shard"), range(2**32)),
}


class BadArgument(RulebookError, TypeError):
    """A ValueError, and a TypeError too, since a caller may expect either."""


def named(read: Callable[[Any], T], name: str, value: object) -> T:
    """Returns what `read` makes of an argument, or raises an error that names it."""
    try:
        return read(value)
    except (TypeError, ValueError) as error:
        says_so = re.search(rf"\b(a|the) {re.escape(name)}\b", str(error))
        raise BadArgument(str(error) if says_so else f"{name}: {error}") from None


def read_record(kind: type[T], name: str, value: object) -> T:
    """Returns a record with each field read. An error names the field, as one of `name` if any."""
    if issubclass(kind, tuple) and type(value) in (tuple, list):
        value = named(lambda items: kind(*items), name, value)
    if not isinstance(value, kind):
        raise BadArgument(f"{name or 'order'}: {values.wrong(value, f'a lasalle.{kind.__name__}')}")
    prefix = f"{name}." if name else ""
    record: type = kind
    fields = _readers(record).items()
    return kind(**{field: read(prefix + field, getattr(value, field)) for field, read in fields})


def read_terms(kind: type, given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Returns the keywords that a TypedDict describes, each read. Any other is a TypeError."""
    hints = get_type_hints(kind)
    for name in given.keys() - hints:
        raise TypeError(f"{owner} has no keyword {name!r}; it has {', '.join(hints)}.")
    return {name: _reader(name, hints[name], None)(name, value) for name, value in given.items()}


def unchecked(method: F) -> F:
    """Marks a method that reads its own arguments."""
    method.__dict__["unchecked"] = True
    return method


def checks_arguments(kind: type[T]) -> type[T]:
    """Has each public method of a class read its arguments first."""
    for name, method in list(vars(kind).items()):
        if inspect.isfunction(method) and name[0] != "_" and not hasattr(method, "unchecked"):
            setattr(kind, name, _checked(method))
    return kind


def _checked(method: Callable[..., Any]) -> Callable[..., Any]:
    def call(self: object, /, *args: Any, **kwargs: Any) -> Any:
        readers = _readers(method)
        # Surplus and unknown arguments go through, for Python to report.
        given = [read(name, arg) for (name, read), arg in zip(readers.items(), args, strict=False)]
        for name in kwargs.keys() & readers:
            kwargs[name] = readers[name](name, kwargs[name])
        return method(self, *given, *args[len(given) :], **kwargs)

    async def call_async(self: object, /, *args: Any, **kwargs: Any) -> Any:
        return await call(self, *args, **kwargs)

    return wraps(method)(call_async if inspect.iscoroutinefunction(method) else call)


@cache
def _readers(owner: Any) -> dict[str, _Reader]:
    """The reader of each argument of a method, or of each field of a record, in order."""
    hints = get_type_hints(owner)
    readers: dict[str, _Reader] = {}
    for name, parameter in inspect.signature(owner).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            for term, hint in get_type_hints(get_args(hints[name])[0]).items():
                readers[term] = _reader(term, hint, None)
        elif name in hints:
            readers[name] = _reader(name, hints[name], parameter.default)
    return readers


def _reader(name: str, hint: Any, default: object = inspect.Parameter.empty) -> _Reader:
    """None stands for an argument's default, if it has one."""
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    read = _reader_of(name, tuple(kind for kind in kinds if kind is not NoneType))
    if NoneType in kinds:
        default = None
    if default is inspect.Parameter.empty:
        return read
    return lambda name, value: default if value is None else read(name, value)


def _reader_of(name: str, kinds: tuple[Any, ...]) -> _Reader:
    kind, origin = kinds[0], get_origin(kinds[0])
    if origin in (Sequence, Iterable, tuple):
        return partial(_each, _reader(name, get_args(kind)[0]))
    if origin is Mapping:
        return partial(_by_name, _reader(name, get_args(kind)[1]))
    if len(kinds) == 1 and (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")):
        return partial(read_record, kind)
    return partial(named, _value_reader(name, kinds))


def _value_reader(name: str, kinds: tuple[Any, ...]) -> Callable[[Any], Any]:
    whole = partial(values.whole, _UNSIGNED.get(name, _SIGNED))
    if get_origin(kinds[0]) is Literal:
        return partial(values.word, get_args(kinds[0]))
    if get_origin(kinds[0]) is Callable:
        return values.function
    if Outcome in kinds:
        return lambda order: (
            order if isinstance(order, str) else whole(getattr(order, "order_id", order))
        )
    if Decimal in kinds:
        return _price
    if includes(kinds, date):
        return partial(_valid, parse_time if includes(kinds, datetime) else parse_date)
    plain: dict[tuple[Any, ...], Callable[[Any], Any]] = {
        (str,): values.text,
        (int,): whole,
        (bool,): values.flag,
        (float,): values.real,
        (float, timedelta, str): values.seconds,
        (int, timedelta, str): values.whole_seconds,
    }
    return plain[kinds]


def _price(value: object) -> object:
    return _valid(to_units if isinstance(value, Hashable) else parse_price, values.exact(value))


def _valid(parse: Callable[[Any], object], value: T) -> T:
    parse(value)
    return value


def _each(read: _Reader, name: str, items: Any) -> list[Any]:
    listed = enumerate(named(values.items, name, items))
    return [read(f"{name}[{index}]", item) for index, item in listed]


def _by_name(read: _Reader, name: str, items: Any) -> dict[str, Any]:
    if not hasattr(items, "items"):
        raise BadArgument(f"{name}: {values.wrong(items, 'a dict')}")
    return {
        named(values.text, name, key): read(f"{name}[{key!r}]", item) for key, item in items.items()
    }
