"""Money, as exact integers of a price unit times a multiplier unit: 0.00000001 dollars."""

from fractions import Fraction

from lasalle_rulebook.prices import format_scaled

_PLACES = 8
_DOLLAR = 10**_PLACES


def format_money(amount: int) -> str:
    """Write dollars with two decimals, or as many more as it takes to be exact."""
    return format_scaled(amount, _PLACES)


def parse_money(text: str) -> int:
    """Read what `format_money` wrote."""
    return int(Fraction(text) * _DOLLAR)
