"""A day's statement lines, contract summaries and positions."""

from collections import Counter
from collections.abc import Iterator

from lasalle_proto.v1.journal_pb2 import ClosedDay
from lasalle_proto.v1.settlement_pb2 import ContractSummary, Position, StatementLine
from lasalle_runtime.turns import with_pauses
from lasalle_settlement.day import Day
from lasalle_settlement.holding import Holding
from lasalle_settlement.money import format_money


def report(shard: int, day: Day, firm: str | None = None) -> ClosedDay:
    """Returns the day as it stands, closed or not, with one firm's lines or else everybody's."""
    return ClosedDay(
        shard=shard,
        business_day=day.date,
        due=day.timetable.next_date,
        after_position=day.after_position,
        last_position=day.last_position,
        lines=_lines(day, firm),
        contracts=_summaries(day),
    )


def positions(day: Day, only: str | None = None) -> Iterator[Position]:
    """Yields the open positions of only one firm, or else of all."""
    for (firm, account, symbol), holding in with_pauses(_holdings(day, only)):
        if (quantity := holding.balance.quantity) and not day.is_final(symbol):
            yield Position(firm=firm, account=account, symbol=symbol, quantity=quantity)


def _holdings(day: Day, firm: str | None) -> list[tuple[tuple[str, str, str], Holding]]:
    return [one for one in with_pauses(day.holdings.items()) if firm in (None, one[0][0])]


def _lines(day: Day, only: str | None) -> Iterator[StatementLine]:
    contracts, still_open, pending = day.contracts, day.open_symbols(), day.pending_symbols()
    marks = day.prices if day.closed else day.prior_prices | day.prices
    for (firm, account, symbol), holding in with_pauses(sorted(_holdings(day, only))):
        if holding.empty:
            continue
        mark = marks[symbol].price if symbol in marks and symbol not in pending else None
        # With no mark everyone waits, or cash would not sum to zero; unless everyone is flat.
        waits = mark is None and symbol in still_open
        variation = 0 if waits else holding.balance.variation(mark or 0)
        yield StatementLine(
            firm=firm,
            account=account,
            symbol=symbol,
            opening=holding.opening.quantity,
            bought=holding.bought,
            sold=holding.sold,
            closing=0 if day.is_final(symbol) else holding.balance.quantity,
            mark=mark,
            cash=format_money(variation * contracts[symbol].product.multiplier),
            pending=symbol in pending,
        )


def _summaries(day: Day) -> Iterator[ContractSummary]:
    open_interest: Counter[str] = Counter()
    # As in Cboe's history file, a final settlement date shows the contracts that were settled.
    for (_, _, symbol), holding in with_pauses(day.holdings.items()):
        open_interest[symbol] += max(holding.balance.quantity, 0)
    for listing in sorted(day.contracts.values(), key=lambda one: (one.product.root, one.expiry)):
        symbol = listing.symbol
        prior = day.prior_prices.get(symbol)
        summary = ContractSummary(
            symbol=symbol,
            product=listing.product.root,
            final_settlement_date=listing.expiry,
            settlement=day.prices.get(symbol),
            prior_price=prior.price if prior else None,
            open_interest=open_interest[symbol],
        )
        if tape := day.tapes.get(symbol):
            summary.MergeFrom(
                ContractSummary(
                    open=tape.open,
                    high=max(tape.trade_counts, default=None),
                    low=min(tape.trade_counts, default=None),
                    close=tape.close,
                    volume=tape.volume,
                    ecrp_volume=tape.ecrp_volume,
                )
            )
        yield summary
