"""Reads message layouts from their tables, and encodes and decodes by them.

A protocol has two tables. `messages.csv` names each message, and `fields.csv` gives each field's
offset, length and type. Every number is little-endian.
"""

import csv
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from operator import itemgetter
from typing import Any

Values = dict[str, Any]
Writer = Callable[..., bytes]
Reader = Callable[[bytes], tuple[Any, ...]]

_TEXT_TYPES = ("alpha", "alnum", "text")
_SIGNED_TYPES = ("int", "price2", "price4")
_CODES = {1: "b", 2: "h", 4: "i", 8: "q"}


@dataclass(frozen=True)
class Field:
    name: str
    offset: int
    length: int
    type: str

    @property
    def code(self) -> str:
        """Its format for the struct module."""
        if self.type in _TEXT_TYPES:
            return f"{self.length}s"
        return _CODES[self.length] if self.type in _SIGNED_TYPES else _CODES[self.length].upper()

    def encode(self, value: int | str | bytes, padding: bytes) -> bytes:
        """Returns a value's bytes. Text is cut to fit, and a number is the nearest that fits."""
        if not isinstance(value, int):
            text = value.encode("ascii", "replace") if isinstance(value, str) else value
            return text[: self.length].ljust(self.length, padding)
        signed = self.type in _SIGNED_TYPES
        bound = 1 << 8 * self.length - signed
        nearest = max(-bound if signed else 0, min(value, bound - 1))
        return nearest.to_bytes(self.length, "little", signed=signed)

    def decode(self, data: bytes, shift: int, padding: bytes) -> int | str:
        raw = data[self.offset + shift : self.offset + shift + self.length]
        if self.type in _TEXT_TYPES:
            return raw.rstrip(padding).decode("latin-1")
        return int.from_bytes(raw, "little", signed=self.type in _SIGNED_TYPES)


class Layout:
    """One message: its fixed fields, header included, and any group that repeats after them.

    `header` gives the header's values for a message of some size.
    """

    def __init__(
        self,
        name: str,
        fields: Sequence[Field],
        padding: bytes,
        header: Callable[[int], Values] = lambda size: {},
        *,
        type_code: int = 0,
        count_field: str = "",
        group: Sequence[Field] = (),
    ) -> None:
        self.name = name
        self.type = type_code
        self.fields = {field.name: field for field in fields}
        self.size = sum(field.length for field in fields)
        self.group_size = sum(field.length for field in group)
        self._group = group
        self._count_field = count_field
        self._padding = padding
        self._header = header
        self._blank = self._encode(fields, {})

    def encode(self, groups: Sequence[Mapping[str, Any]] = (), **values: Any) -> bytes:
        """Returns a message. A field that is not given is zero, or padding if it is text."""
        values |= self._header(self.size + len(groups) * self.group_size)
        if self._count_field:
            values[self._count_field] = len(groups)
        message = bytearray(self._blank)
        for name, value in values.items():
            field = self.fields[name]
            message[field.offset : field.offset + field.length] = field.encode(value, self._padding)
        return b"".join([message, *(self._encode(self._group, one) for one in groups)])

    def encode_group(self, **values: Any) -> bytes:
        return self._encode(self._group, values)

    def decode(self, data: bytes) -> Values:
        """Returns the fields that a message is long enough for, and its groups under "groups"."""
        values = self._decode(self.fields.values(), data, 0)
        if self._count_field:
            room = (len(data) - self.size) // self.group_size
            shifts = range(min(values.get(self._count_field, 0), room) * self.group_size)
            values["groups"] = [
                self._decode(self._group, data, shift) for shift in shifts[:: self.group_size]
            ]
        return values

    def whole_size(self, data: bytes) -> int:
        """Returns the size that a message should have, by the count of groups in its fixed part."""
        if not self._count_field:
            return self.size
        return self.size + data[self.fields[self._count_field].offset] * self.group_size

    def known(self, values: Mapping[str, Any]) -> Values:
        """Returns those of another message's values that this one has a field for."""
        return {name: value for name, value in values.items() if name in self.fields}

    def writer(self, *names: str, **fixed: Any) -> Writer:
        """Returns a fast `encode` that takes the named fields in order, with text as bytes.

        Text that is too short is padded with NULs, whatever the protocol's padding.
        """
        blank, codes, order, at = self.encode(**fixed), "<", [], 0
        runs: list[bytes] = []
        for field in [*sorted(map(self.fields.__getitem__, names), key=_offset), None]:
            if (start := self.size if field is None else field.offset) > at:
                order.append(len(names) + len(runs))
                runs.append(blank[at:start])
                codes += f"{start - at}s"
            if field is not None:
                order.append(names.index(field.name))
                codes += field.code
                at = field.offset + field.length
        pack, arrange, constants = struct.Struct(codes).pack, itemgetter(*order), tuple(runs)

        def write(*values: Any) -> bytes:
            try:
                return pack(*arrange(values + constants))
            except struct.error:
                return self.encode(**fixed, **dict(zip(names, values, strict=True)))

        return write

    def reader(self, *names: str) -> Reader:
        """Returns a fast way to read some fields, named in their order. Text keeps its padding."""
        codes, at = "<", 0
        for field in map(self.fields.__getitem__, names):
            codes += f"{field.offset - at}x{field.code}"
            at = field.offset + field.length
        return struct.Struct(codes).unpack_from

    def reader_of_the_rest(self, *names: str) -> Reader:
        """Returns a fast way to read the runs of bytes that lie outside some fields."""
        codes, at = "<", 0
        for field in sorted(map(self.fields.__getitem__, names), key=_offset):
            codes += f"{field.offset - at}s" * (field.offset > at) + f"{field.length}x"
            at = field.offset + field.length
        return struct.Struct(f"{codes}{self.size - at}s").unpack_from

    def _encode(self, fields: Iterable[Field], values: Mapping[str, Any]) -> bytes:
        return b"".join(
            one.encode(values.get(one.name, b"" if one.type in _TEXT_TYPES else 0), self._padding)
            for one in fields
        )

    def _decode(self, fields: Iterable[Field], data: bytes, shift: int) -> Values:
        return {
            field.name: field.decode(data, shift, self._padding)
            for field in fields
            if field.offset + field.length + shift <= len(data)
        }


class Tables:
    """The layouts of the protocol whose tables are in a package."""

    def __init__(self, package: str, padding: bytes) -> None:
        self.rows = {row["message"]: row for row in _rows(package, "messages.csv")}
        self._padding = padding
        self._fixed: dict[str, list[Field]] = defaultdict(list)
        self._groups: dict[str, list[Field]] = defaultdict(list)
        for row in _rows(package, "fields.csv"):
            field = Field(row["field"], int(row["offset"]), int(row["length"]), row["type"])
            (self._groups if row["repeats"] else self._fixed)[row["message"]].append(field)

    def header(self, name: str) -> Layout:
        return Layout(name, self._fixed[name], self._padding)

    def messages(self, header: str, values: Callable[[int, int], Values]) -> dict[str, Layout]:
        """Returns every message by name. `values` gives its header from its type and its size."""

        def layout(name: str, type_code: int) -> Layout:
            return Layout(
                name,
                self._fixed[header] + self._fixed[name],
                self._padding,
                lambda size: values(type_code, size),
                type_code=type_code,
                count_field=self.rows[name]["count_field"],
                group=self._groups[name],
            )

        return {name: layout(name, int(row["type"], 0)) for name, row in self.rows.items()}


def _rows(package: str, name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files(package) / name).read_text("ascii").splitlines()))


def _offset(field: Field) -> int:
    return field.offset
