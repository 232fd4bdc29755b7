"""Money, as exact integers of a price unit times a multiplier unit: 0.00000001 dollars."""

from fractions import Fraction

from lasalle_rulebook.prices import SCALE

_DOLLAR = SCALE * SCALE


def format_money(amount: int) -> str:
    """Write dollars with two decimals, or as many more as it takes to be exact."""
    dollars, fraction = divmod(abs(amount), _DOLLAR)
    decimals = f"{fraction:08}".rstrip("0").ljust(2, "0")
    return f"{'-' if amount < 0 else ''}{dollars}.{decimals}"


def parse_money(text: str) -> int:
    """Read what `format_money` wrote."""
    return int(Fraction(text) * _DOLLAR)
