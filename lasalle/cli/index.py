"""The indexes that give final settlement values, calculated from files."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.desk import spell_price
from lasalle.cli.options import ADDRESS, DESK_TOKEN, Address, Json, Token, connect
from lasalle.cli.output import group, say, say_json, warn
from lasalle.cli.tables import Output, deliver
from lasalle.files.cells import POINT, number_readings
from lasalle.files.text import FileError

if TYPE_CHECKING:
    from lasalle_settlement.indexes.vix import Term

app = group("Calculate VIX and the MGTN Index from CSV files.")

Chain = Annotated[Path, typer.Argument(help="Strike, Call Bid, Call Ask, Put Bid, Put Ask.")]
Minutes = Annotated[int, typer.Option(help="To the options' expiry.")]
Rate = Annotated[str, typer.Option(metavar="NUMBER", help="Yearly and risk-free: 0.04 is 4%.")]
StrikePrice = Annotated[str, typer.Option(metavar="NUMBER", help="As Cboe Options announced it.")]
Base = Annotated[str, typer.Option(metavar="NUMBER", help="The index at the first day's close.")]
Submit = Annotated[
    str | None,
    typer.Option(metavar="SYMBOL", help="Give the result as this contract's final value."),
]


@app.command()
def vix(
    near: Chain,
    following: Annotated[Path, typer.Argument(metavar="NEXT", help="The same, of the next term.")],
    near_minutes: Minutes,
    next_minutes: Minutes,
    near_rate: Rate,
    next_rate: Rate,
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """The VIX Index, from the option chains of two expiries."""
    from lasalle_settlement.indexes import vix

    terms = _term(near, near_minutes, near_rate), _term(following, next_minutes, next_rate)
    variances = []
    for path, term in zip((near, following), terms, strict=True):
        with _blaming(path):
            variances.append(vix.variance(term))
    _conclude(vix.vix(*terms), submit, address, token, as_json, variances=variances)


@app.command()
def vix_opening(
    chain: Annotated[Path, typer.Argument(help="An option chain, with Call Open and Put Open.")],
    lowest_strike: StrikePrice,
    highest_strike: StrikePrice,
    rate: Rate,
    minutes: Annotated[
        int, typer.Option(help="To expiry: 43200 for a monthly contract, 43590 for a weekly.")
    ],
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """VIX's Special Opening Quotation, which VX and VXM settle to."""
    from lasalle_settlement.indexes.vix import special_opening_quotation

    term = _term(chain, minutes, rate)
    strikes = _number(lowest_strike, "a strike"), _number(highest_strike, "a strike")
    with _blaming(chain):
        value = special_opening_quotation(term, *strikes)
    if not any(one.call.opening or one.put.opening for one in term.strikes):
        warn(f"{chain} has no Call Open or Put Open, so every option is at its midpoint.")
    _conclude(value, submit, address, token, as_json)


@app.command()
def mgtn(
    file: Annotated[Path, typer.Argument(help="Ticker, Shares, Price, and any factors.")],
    divisor: Annotated[str, typer.Option(metavar="NUMBER", help="The Index Divisor.")],
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """The MGTN Index, from its constituents and divisor."""
    from lasalle.files import stocks
    from lasalle_settlement.indexes import mgtn

    rows = stocks.read_stocks(file, ["Shares", "Price"])
    basket = mgtn.Basket(stocks.constituents(rows), _number(divisor, "a divisor"))
    prices = stocks.prices(rows, "Price")
    details = {
        "weights": mgtn.weights(basket, prices),
        "breaches_caps": mgtn.breaches_caps(basket, prices),
    }
    _conclude(mgtn.level(basket, prices), submit, address, token, as_json, **details)


@app.command()
def mgtn_opening(
    file: Annotated[
        Path, typer.Argument(help="Ticker and Open; with --divisor, Shares and Prior Close too.")
    ],
    divisor: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The Index Divisor.")
    ] = None,
    closes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Weight it as mgtn-history does.")
    ] = None,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="With --closes: the day.")] = None,
    base: Base = "100",
    submit: Submit = None,
    address: Address = ADDRESS,
    token: Token = DESK_TOKEN,
    as_json: Json = False,
) -> None:
    """MGTN's Special Opening Quotation. A stock with no Open takes its prior close."""
    from lasalle.files import stocks
    from lasalle_rulebook.times import parse_date
    from lasalle_settlement.indexes import mgtn

    if divisor and not (closes or on):
        rows = stocks.read_stocks(file, ["Shares", "Open", "Prior Close"])
        basket = mgtn.Basket(stocks.constituents(rows), _number(divisor, "a divisor"))
        unopened = {ticker: row for ticker, row in rows.items() if not row.text("Open")}
        prior_closes = stocks.prices(unopened, "Prior Close")
    elif closes and on and not divisor:
        rows, day = stocks.read_stocks(file, ["Open"]), parse_date(on)
        by_day, base_value = stocks.read_closes(closes), _number(base, "a base value")
        with _blaming(closes):
            basket = mgtn.basket_on(day, by_day, base_value)
        prior_closes = by_day[max(one for one in by_day if one < day)]
        # A misspelt ticker must not pass for a stock that did not open.
        if missing := sorted(basket.constituents.keys() - rows.keys()):
            cause = f"has no row for {', '.join(missing)}. Leave Open empty if it did not open."
            raise FileError(file, cause)
    else:
        raise ValueError("Give either --divisor, or both --closes and --on.")
    openings = stocks.prices(stocks.opened(rows), "Open")
    value = mgtn.special_opening_quotation(basket, openings, prior_closes)
    not_opened = sorted(basket.constituents.keys() - openings.keys())
    _conclude(value, submit, address, token, as_json, not_opened=not_opened)


@app.command()
def mgtn_history(
    closes: Annotated[Path, typer.Argument(help="Date, Ticker, Close.")],
    base: Base = "100",
    output: Output = None,
    as_json: Json = False,
) -> None:
    """The MGTN Index at each close, with monthly equal weighting and the caps."""
    from lasalle.files.stocks import read_closes
    from lasalle_settlement.indexes.mgtn import history

    by_day, base_value = read_closes(closes), _number(base, "a base value")
    with _blaming(closes):
        levels = history(by_day, base_value)
    deliver("Date,Value", ((day, _shown(one)) for day, one in levels.items()), output, as_json)


def _term(path: Path, minutes: int, rate: str) -> "Term":
    from lasalle.files.chains import read_chain
    from lasalle_settlement.indexes.vix import Term

    return Term(read_chain(path), minutes, _number(rate, "a rate"))


def _number(text: str, name: str) -> Decimal:
    readings = number_readings(text)
    if POINT not in readings or (len(set(readings.values())) > 1 and "," in text):
        raise ValueError(f"{text[:40]!r} is not {name}; write a number like 1950 or 0.04.")
    return readings[POINT]


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Names the file in an error of the calculation."""
    try:
        yield
    except ValueError as error:
        raise FileError(path, str(error)) from None


def _shown(value: Decimal) -> Decimal:
    return Decimal(f"{value:.6f}")


def _conclude(
    value: Decimal, symbol: str | None, address: str, token: str, as_json: bool, **details: object
) -> None:
    """The exchange gets every digit, so that the value is rounded only once."""
    price = None
    if symbol:
        with connect(address, token) as exchange:
            price = exchange.desk.set_final_value(symbol, value)
    if as_json:
        say_json({"value": value, **details, "settlement": price})
        return
    say(str(_shown(value)))
    if price:
        say(spell_price(price))
