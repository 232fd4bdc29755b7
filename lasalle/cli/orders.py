"""Trades, and looks at the book."""

from contextlib import suppress
from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from lasalle.cli.options import (
    ADDRESS,
    DEMO_TOKEN,
    DESK_TOKEN,
    NEGATIVE_NUMBERS,
    Address,
    Json,
    Symbol,
    Token,
    connect,
    whole_argument,
    whole_option,
)
from lasalle.cli.output import group, say, say_json, say_records, say_table, spell

if TYPE_CHECKING:
    from lasalle.client.blocking import Exchange
    from lasalle.client.records.orders import Order, Outcome

app = group("Place, change and look at orders.")

OrderName = Annotated[str, typer.Argument(help="An order id, or a client order id.")]
ByClientId = Annotated[
    bool, typer.Option("--client-id", help="ORDER is a client order id, though it is all digits.")
]
Stop = Annotated[str | None, typer.Option(metavar="PRICE", help="A stop limit order's trigger.")]
OfFirm = Annotated[str, typer.Option(help="For a clearing member or the Trade Desk: whose.")]

_ORDER_FIELDS = "order_id client_order_id symbol side quantity price time_in_force status filled"
_CONFIRMED_FIELDS = ("side", "quantity", "symbol", "price")


@app.command(
    "sell", help="Sell. Without a price it is a market order.", context_settings=NEGATIVE_NUMBERS
)
@app.command(
    "buy", help="Buy. Without a price it is a market order.", context_settings=NEGATIVE_NUMBERS
)
def place(
    context: typer.Context,
    symbol: Symbol,
    quantity: Annotated[int, whole_argument("How many contracts.")],
    price: Annotated[str | None, typer.Argument(help="The limit, such as 18.05.")] = None,
    id: Annotated[str, typer.Option(help="Your client order id.")] = "",
    tif: Annotated[
        Literal["day", "gtc", "gtd", "ioc", "fok"], typer.Option(help="Time in force.")
    ] = "day",
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When a GTD order ends; a date means its close."),
    ] = None,
    stop: Stop = None,
    min_qty: Annotated[int, whole_option("An IOC order trades this much or nothing.")] = 0,
    prevent: Annotated[
        Literal["newest", "oldest", "both", "off"] | None,
        typer.Option(help="Match trade prevention; by default the port's."),
    ] = None,
    account: Annotated[str, typer.Option(help="The account that it clears to.")] = "",
    address: Address = ADDRESS,
    token: Token = DEMO_TOKEN,
    as_json: Json = False,
) -> None:
    from lasalle.client.records.orders import Attribution, NewOrder, Prevention
    from lasalle.typed_times import read_until

    order = NewOrder(
        symbol=symbol,
        side="buy" if context.command.name == "buy" else "sell",
        quantity=quantity,
        price=price,
        client_order_id=id,
        time_in_force=tif,
        stop_price=stop,
        until=None if until is None else read_until(until),
        minimum_quantity=min_qty,
        prevention=Prevention(None, "none")
        if prevent == "off"
        else prevent and Prevention(prevent),
        attribution=Attribution(account=account) if account else None,
    )
    with connect(address, token) as exchange:
        _confirm(exchange, exchange.place(order), as_json)


@app.command()
def cancel(
    order: OrderName,
    client_id: ByClientId = False,
    address: Address = ADDRESS,
    token: Token = DEMO_TOKEN,
    as_json: Json = False,
) -> None:
    """Cancel an order."""
    with connect(address, token) as exchange:
        _confirm(exchange, exchange.cancel(_name(order, client_id)), as_json)


@app.command(context_settings=NEGATIVE_NUMBERS)
def replace(
    order: OrderName,
    quantity: Annotated[int, whole_argument("The new total, fills included; 0 cancels.")],
    price: Annotated[str | None, typer.Argument(help="By default unchanged.")] = None,
    stop: Stop = None,
    client_id: ByClientId = False,
    address: Address = ADDRESS,
    token: Token = DEMO_TOKEN,
    as_json: Json = False,
) -> None:
    """Change an order's quantity or price."""
    with connect(address, token) as exchange:
        outcome = exchange.replace(_name(order, client_id), quantity, price, stop_price=stop)
        _confirm(exchange, outcome, as_json)


@app.command()
def show(
    order: OrderName,
    client_id: ByClientId = False,
    firm: OfFirm = "",
    address: Address = ADDRESS,
    token: Token = DEMO_TOKEN,
    as_json: Json = False,
) -> None:
    """Show an order and its fills."""
    with connect(address, token) as exchange:
        found = exchange.order(_name(order, client_id), firm=firm)
    if as_json:
        say_json(found)
        return
    say_records([found], _ORDER_FIELDS, as_json)
    if found.cancel_reason:
        say(f"\nCanceled: {found.cancel_reason}")
    if found.fills:
        say("")
        say_records(found.fills, "trade_id quantity price", as_json)


@app.command("list")
def list_orders(
    ended: Annotated[bool, typer.Option("--all", help="Include those that have ended.")] = False,
    firm: OfFirm = "",
    address: Address = ADDRESS,
    token: Token = DEMO_TOKEN,
    as_json: Json = False,
) -> None:
    """List the firm's open orders."""
    with connect(address, token) as exchange:
        say_records(exchange.orders(include_ended=ended, firm=firm), _ORDER_FIELDS, as_json)


def book(
    symbol: Symbol,
    depth: Annotated[int, whole_option("Prices on each side.", 1, 1000)] = 10,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Show an instrument's phase, price limits and depth."""
    with connect(address, token) as exchange:
        found = exchange.book(symbol, depth)
    if as_json:
        say_json(found)
        return
    status = found.status
    facts = {
        "last": found.last_price,
        "lower limit": status.lower_limit,
        "upper limit": status.upper_limit,
    }
    known = "".join(f", {name} {value}" for name, value in facts.items() if value is not None)
    say(f"{status.symbol} at {spell(found.time)} CT: {status.phase}{known}")
    if found.bids or found.asks:
        levels = zip_longest(found.bids, found.asks, fillvalue=(None, None))
        say_table(["Size", "Bid", "Ask", "Size"], ([*bid[::-1], *ask] for bid, ask in levels))
    else:
        say("The book is empty.")


def _name(order: str, client_id: bool) -> int | str:
    return int(order) if order.isdecimal() and not client_id else order


def _spell_terms(order: "Order") -> str:
    price = "the market" if order.price is None else order.price
    stop, until = order.options.stop_price, order.options.until
    terms = [
        f"{order.side.capitalize()} {order.quantity} {order.symbol} at {price}",
        "" if stop is None else f"stop {stop}",
        "" if order.time_in_force == "day" else order.time_in_force.upper(),
        f"until {spell(until)} CT" if until else "",
    ]
    return ", ".join(filter(None, terms))


def _confirm(exchange: "Exchange", outcome: "Outcome", as_json: bool) -> None:
    """Shows the order as the exchange took it, and what came of the command."""
    from lasalle.client.errors import ExchangeError

    order = None
    # The command has been carried out, which a failed look at the order must not hide.
    with suppress(ExchangeError):
        order = exchange.order(outcome.order_id)
    if as_json:
        terms = {name: getattr(order, name, None) for name in _CONFIRMED_FIELDS}
        say_json({**outcome._asdict(), **terms})
        return
    if order:
        say(f"{_spell_terms(order)}.")
    progress = f"{outcome.filled} filled, {outcome.leaves} left"
    say(f"Order {outcome.order_id} is {outcome.status}: {progress}.")
    for fill in outcome.fills:
        say(f"Trade {fill.trade_id}: {fill.quantity} at {fill.price}.")
    if outcome.cancel_reason:
        say(str(outcome.cancel_reason))
