"""Calls a user's function, which may be a plain or an async one."""

import inspect
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, TypeVar

T = TypeVar("T")

_CALLING_BACK = ("advance_to", "advance_by", "advance_to_next_boundary", "wait_until")


async def call_back(function: Callable[..., T | Awaitable[T]], *args: Any) -> T:
    """Returns the function's result, which is awaited if need be."""
    result = function(*args)
    return await result if inspect.isawaitable(result) else result


def relayed(
    method: Callable[..., T],
    relay: Callable[[Callable[..., Any]], object],
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
) -> T:
    """Calls a method, with each argument that is a function wrapped by `relay`."""

    def wrapped(argument: Any) -> Any:
        return relay(argument) if callable(argument) else argument

    return method(*map(wrapped, args), **{name: wrapped(one) for name, one in kwargs.items()})


def has_function(
    method: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> bool:
    """Whether a call gives a function to a method that calls one back."""
    return method.__name__ in _CALLING_BACK and any(map(callable, (*args, *kwargs.values())))
