"""Market-wide halts on a fall in the S&P 500 (Rule 417A)."""

from datetime import date, time

from lasalle_proto.v1.common_pb2 import BusinessDay, Product
from lasalle_rulebook.times import MINUTE, chicago_time, to_ns

RULE = "Rule 417A"
INDEX = "SPX"
DECLINE_PERCENT = {1: 7, 2: 13, 3: 20}
STOCKS_OPEN = time(8, 30)
# By whether the day closes early.
STOCKS_CLOSE = {False: time(15), True: time(12)}
LAST_SHORT_HALT = {False: time(14, 25), True: time(11, 25)}


def level_that_halts(day: BusinessDay, now: int, value: int, close: int, halted_at: int) -> int:
    """The level at which this value halts trading, or 0. Each level halts once a day."""

    def at(clock: time) -> int:
        return to_ns(chicago_time(date.fromisoformat(day.date), clock))

    reached = [
        level for level, fall in DECLINE_PERCENT.items() if value * 100 <= close * (100 - fall)
    ]
    level = max(reached, default=0)
    if level <= halted_at:
        return 0
    if level == 3:
        return level if at(STOCKS_OPEN) <= now <= at(STOCKS_CLOSE[day.closes_early]) else 0
    return level if at(STOCKS_OPEN) < now <= at(LAST_SHORT_HALT[day.closes_early]) else 0


def halt_ends(day: BusinessDay, now: int, level: int, product: Product) -> int:
    """When the product's halt ends; 0 if it is exempt."""
    if not product.halt_minutes:
        return 0
    return day.end if level == 3 else now + product.halt_minutes * MINUTE
