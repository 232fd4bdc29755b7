"""What the page can do. The exchange, not the console, decides whether the token may."""

from typing import Annotated

from pydantic import Field

from lasalle.client.records import Side
from lasalle.client.records.orders import NewOrder, TimeInForce
from lasalle.console.gateway import Visit
from lasalle.console.wire import Word, checked
from lasalle.typed_times import read_until

Count = Annotated[int, Field(ge=0, lt=2**31)]
Id = Annotated[str, Field(pattern=r"^[1-9][0-9]{0,18}$")]


@checked
async def place(
    visit: Visit,
    /,
    symbol: Word,
    side: Side,
    quantity: Count,
    price: Word | None = None,
    stop_price: Word | None = None,
    time_in_force: TimeInForce = "day",
    until: Word | None = None,
) -> object:
    ends = None if until is None else read_until(until)
    order = NewOrder(symbol, side, quantity, price, "", time_in_force, stop_price, ends)
    return await visit.exchange.place(order)


@checked
async def cancel(visit: Visit, /, order_id: Id) -> object:
    return await visit.exchange.cancel(int(order_id))


@checked
async def kill(visit: Visit, /, firm: Word = "", block: bool = False) -> None:
    await visit.exchange.kill(firm=firm, block=block)


@checked
async def reset_kill(visit: Visit, /, firm: Word = "") -> None:
    await visit.exchange.reset_kill(firm=firm)


@checked
async def halt(visit: Visit, /, product: Word, note: str = "") -> None:
    await visit.exchange.desk.halt(product, note=note)


@checked
async def resume(visit: Visit, /, product: Word) -> None:
    await visit.exchange.desk.resume(product)


@checked
async def advance_to(visit: Visit, /, time: Word) -> object:
    return await visit.exchange.clock.advance_to(time)


@checked
async def next_boundary(visit: Visit, /) -> object:
    return await visit.exchange.clock.advance_to_next_boundary()


@checked
async def set_speed(visit: Visit, /, speed: float) -> object:
    return await visit.exchange.clock.set_speed(speed)


COMMANDS = (place, cancel, kill, reset_kill, halt, resume, advance_to, next_boundary, set_speed)
