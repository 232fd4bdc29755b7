"""The daily files of the exchange and of a firm."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from lasalle.cli.options import ADDRESS, DESK_TOKEN, Address, Json, Product, Token, connect
from lasalle.cli.output import group
from lasalle.cli.tables import Output, deliver
from lasalle.files.writer import Cell

if TYPE_CHECKING:
    from lasalle.client.records.market import Trade

app = group("Fetch daily files, as CSV.")

MAX_DAYS = 3_660

T = TypeVar("T")
_LATEST = "By default the latest Business Day that has opened."
Day = Annotated[str | None, typer.Argument(metavar="[DATE]", help=_LATEST)]
First = Annotated[str | None, typer.Argument(metavar="[FROM]", help=_LATEST)]
Last = Annotated[str | None, typer.Argument(metavar="[TO]", help="By default only FROM.")]
Firm = Annotated[str, typer.Option(help="By default yours; for the Trade Desk, all.")]
Symbol = Annotated[
    str | None, typer.Option(help="Only this contract, written as in Cboe's file for it.")
]


@app.command()
def settlements(
    day: Day = None,
    output: Output = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Cboe's daily settlement file, which `up --settlements` loads."""
    with connect(address, token) as exchange:
        summary = exchange.daily_summary(day)
    rows = [
        (one.product, one.symbol, one.final_settlement_date, one.settlement.price)
        for one in summary.contracts
        if one.settlement
    ]
    if not rows:
        raise ValueError(f"{summary.business_day} has no settlement prices; name another day.")
    deliver("Product,Symbol,Expiration Date,Price", rows, output, as_json)


@app.command()
def history(
    product: Product,
    first: First = None,
    last: Last = None,
    symbol: Symbol = None,
    output: Output = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """Cboe's daily history file: one product's prices, volume and open interest."""
    from lasalle.cli.history import HEADER, history_rows

    with connect(address, token) as exchange:
        summaries = _each_day(exchange.daily_summary, first, last)
    deliver(HEADER, history_rows(summaries, product, symbol), output, as_json)


@app.command()
def trades(
    first: First = None,
    last: Last = None,
    firm: Firm = "",
    output: Output = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """A firm's trades as they clear, a row for each of its sides."""
    with connect(address, token) as exchange:
        rows = [
            (statement.business_day, *side)
            for statement in _each_day(partial(exchange.statement, firm=firm), first, last)
            for trade in exchange.trades(statement.business_day, firm=firm)
            for side in _sides(trade)
        ]
    header = "Business Day,Time,Trade Id,Firm,EFID,Account,Symbol,Side,Quantity,Price"
    deliver(f"{header},Clearing Price,Condition", rows, output, as_json)


@app.command()
def positions(
    firm: Firm = "",
    output: Output = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """A firm's positions now."""
    with connect(address, token) as exchange:
        held = exchange.positions(firm=firm)
    fields = "Firm,Account,Symbol,Quantity"
    deliver(fields, map(_cells(fields), held), output, as_json)


@app.command()
def cash(
    first: First = None,
    last: Last = None,
    firm: Firm = "",
    output: Output = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """A firm's statements: each day's position and cash in each account and contract."""
    with connect(address, token) as exchange:
        statements = _each_day(partial(exchange.statement, firm=firm), first, last)
    fields = "Firm,Account,Symbol,Opening,Bought,Sold,Closing,Mark,Cash,Pending"
    rows = (
        (statement.business_day, *_cells(fields)(line), statement.due, statement.complete)
        for statement in statements
        for line in statement.lines
    )
    deliver(f"Business Day,{fields},Due,Complete", rows, output, as_json)


@app.command()
def large_traders(
    output: Output = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """The persons whose positions or volume are reportable (Rule 412B)."""
    with connect(address, token) as exchange:
        report = exchange.desk.large_traders()
    fields = "Person,Product,Symbol,Long,Short,Volume,Reportable Position,Reportable Volume"
    rows = ((report.business_day, *_cells(fields)(row)) for row in report.rows)
    deliver(f"Business Day,{fields}", rows, output, as_json)


@app.command()
def alerts(
    firm: Firm = "",
    output: Output = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """The alerts standing now."""
    with connect(address, token) as exchange:
        standing = exchange.alerts(firm=firm)
    fields = "Time,Kind,Person,Subject,Level,Rule,Message"
    rows = ((*_cells(fields)(alert), " ".join(alert.firms)) for alert in standing)
    deliver(f"{fields},Firms", rows, output, as_json)


def _each_day(fetch: Callable[[date | None], T], first: str | None, last: str | None) -> list[T]:
    """What `fetch` gives for each Business Day in a range that the exchange has been through."""
    from lasalle.client.errors import Rejected
    from lasalle_rulebook.times import parse_date

    if first is None or last is None:
        return [fetch(None if first is None else parse_date(first))]
    start, end = parse_date(first), parse_date(last)
    if not 0 <= (end - start).days < MAX_DAYS:
        raise ValueError(f"A range runs forward, over at most {MAX_DAYS:,} days.")
    found = []
    for offset in range((end - start).days + 1):
        try:
            found.append(fetch(start + timedelta(days=offset)))
        except Rejected as refusal:
            if refusal.reason != "unknown_business_day":
                raise
    if not found:
        raise ValueError(f"This exchange has been through no Business Day from {start} to {end}.")
    return found


def _sides(trade: "Trade") -> Iterator[tuple[Cell, ...]]:
    for side, party in (("buy", trade.buyer), ("sell", trade.seller)):
        if party:
            yield (
                trade.time,
                trade.trade_id,
                party.port.partition("/")[0],
                party.attribution.efid,
                party.attribution.account,
                trade.symbol,
                side,
                trade.quantity,
                trade.price,
                trade.clearing_price,
                trade.condition,
            )


def _cells(header: str) -> Callable[[object], tuple[Cell, ...]]:
    """Reads a record's fields, which have the names of the columns."""
    return attrgetter(*header.lower().replace(" ", "_").split(","))
