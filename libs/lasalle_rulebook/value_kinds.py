"""The kinds of value that a key of the rule data or of a notices file may take.

A field's description says what is allowed. Error messages and the manual both quote it.
"""

import unicodedata
from datetime import date, time
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

from lasalle_rulebook.model import FIRST_DAY, LAST_DAY
from lasalle_rulebook.prices import SCALE, parse_price
from lasalle_rulebook.times import parse_date

ROOT_PATTERN = "[A-Z][A-Z0-9]{1,7}"


def _clock(value: object) -> time:
    clock = value
    if isinstance(value, str):
        text = value.strip().upper().removesuffix("CT").strip()
        clock = time.fromisoformat(f"0{text}" if text.find(":") == 1 else text)
    if not isinstance(clock, time) or clock.tzinfo or clock.microsecond:
        raise ValueError("not a time of day")
    return clock


def as_root(typed: str) -> str:
    """A root as the exchange writes it, in plain capitals."""
    return unicodedata.normalize("NFKC", typed).strip().upper()


def whole_number(least: int, most: int) -> Any:
    return Field(ge=least, le=most, description=f"a whole number from {least:,} to {most:,}")


def _decimal(least: int, most: int, allowed: str) -> Any:
    return Field(ge=least, le=most * SCALE, description=f"{allowed}, with at most 4 decimals")


_BILLION = 10**9
_Scaled = Annotated[int, BeforeValidator(parse_price)]
Price = Annotated[_Scaled, _decimal(-_BILLION * SCALE, _BILLION, "a number up to a billion")]
Positive = Annotated[_Scaled, _decimal(1, _BILLION, "a number above 0 and up to a billion")]
Width = Annotated[_Scaled, _decimal(0, _BILLION, "a number from 0 to a billion")]
Percent = Annotated[_Scaled, _decimal(0, 100, "a percentage from 0 to 100")]
Size = Annotated[int, whole_number(0, _BILLION)]
LeastSize = Annotated[int, whole_number(1, _BILLION)]
Count = Annotated[int, whole_number(0, 24)]
Minutes = Annotated[int, whole_number(0, 60)]
Month = Annotated[int, Field(ge=1, le=12)]
Flag = Annotated[bool, Field(description="true or false")]
Text = Annotated[
    str,
    Field(pattern=r"^[^\x00-\x1f\x7f-\x9f]{1,100}$", description="text of 1 to 100 characters"),
    # People leave the quotes off a rule's number.
    BeforeValidator(lambda text: str(text) if type(text) is int else text),
]
Root = Annotated[
    str,
    Field(pattern=f"^{ROOT_PATTERN}$", description="a product's root, like VX"),
    BeforeValidator(lambda root: as_root(root) if isinstance(root, str) else root),
]
_DAY = Field(description=f"a date from {FIRST_DAY} to {LAST_DAY}")
# Under freezegun, `date` is a class that pydantic may not know.
_Date = Annotated[date, GetPydanticSchema(lambda *_: core_schema.date_schema())]
_Day = Annotated[_Date, BeforeValidator(parse_date), Field(ge=FIRST_DAY, le=LAST_DAY)]
Day = Annotated[_Day, _DAY]
OptionalDay = Annotated[_Day | None, _DAY]
# Held as the first day of the month.
YearMonth = Annotated[_Day, BeforeValidator(lambda month: f"{month}-01")]
_CLOCK = Field(description='a Chicago time of day, like "15:00"')
Clock = Annotated[time, BeforeValidator(_clock), _CLOCK]
OptionalClock = Annotated[time | None, BeforeValidator(_clock), _CLOCK]
Tables = Annotated[
    list[dict[str, Any]], Field(description="a list of tables, each headed by its [[name]]")
]


class Table(BaseModel):
    """A TOML table with known keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)
