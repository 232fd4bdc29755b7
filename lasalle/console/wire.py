"""The JSON that the page reads. Prices, money, times and ids are strings, so none is rounded."""

import dataclasses
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from aiohttp import web
from pydantic import ConfigDict, Field, validate_call

Word = Annotated[str, Field(max_length=200)]

# Checks a call's arguments, which come straight from the request's body, against its annotations.
checked = validate_call(config=ConfigDict(strict=True, arbitrary_types_allowed=True))


def answer(result: object) -> web.Response:
    return web.json_response({"result": _plain(result)})


def refusal(status: int, reason: str, message: str, rule: str = "") -> web.Response:
    body = {"refusal": {"reason": reason, "rule": rule, "message": message}}
    return web.json_response(body, status=status)


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | float | None):
        return value
    if dataclasses.is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    match value:
        case dict():
            return {
                key: str(each) if key.endswith("_id") else _plain(each)
                for key, each in value.items()
            }
        case date():
            return value.isoformat()
        case Decimal():
            return f"{value:f}"
    return [_plain(each) for each in value]
