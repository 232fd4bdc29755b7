"""The market's two firms, and the sizes that they trade in."""

from lasalle.market.pricing import LEVELS

MAKERS = "MAKERS"
TAKERS = "TAKERS"
# A port has one quote on each side for each EFID (Rule 404(b)), so each level has an EFID.
MAKER_EFIDS = tuple(f"MAKER{level + 1}" for level in range(LEVELS))

# A taker never empties a level, so the book always has both sides.
QUOTE_SIZES = range(20, 61)
TAKE_SIZES = range(1, 11)
