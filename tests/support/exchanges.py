"""A whole exchange in this process, with the Trade Desk's client."""

from contextlib import asynccontextmanager

import lasalle
from lasalle.stack import StackOptions, running
from lasalle_rulebook.times import parse_time


@asynccontextmanager
async def exchange_at(time, **options):
    async with (
        running(StackOptions(at=parse_time(time), **options)) as stack,
        lasalle.connect_async(stack.address, stack.desk_token) as exchange,
    ):
        yield stack, exchange


async def destroy(backend):
    """Deletes all that an exchange has stored, and closes its back end."""
    await backend.log.destroy()
    await backend.snapshots.destroy()
    await backend.close()


async def block(buyer, seller, symbol, quantity, price, *, account="", **terms):
    """A Block Trade into the buyer's account. Gives its trade id."""
    reference = await buyer.report_off_book(
        "buy",
        (await seller.port()).firm,
        [lasalle.Leg(symbol, quantity, price)],
        attribution=lasalle.Attribution(account=account),
        **terms,
    )
    (trade_id,) = await seller.accept_off_book(reference)
    return trade_id
