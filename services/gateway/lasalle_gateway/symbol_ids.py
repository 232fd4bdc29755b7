"""The six-character ids by which the protocols name instruments.

The first character is the product's. The other five are a number in base 62, which for a single
contract or a calendar spread follows from its dates, and so is the same in every exchange.
"""

from collections.abc import Sequence
from datetime import date
from string import ascii_lowercase, ascii_uppercase, digits

ALPHABET = digits + ascii_uppercase + ascii_lowercase
# A product's character is its place here, so a new product goes at the end.
PRODUCTS = (
    "VX", "VXM", "VXT", "VXMT", "VA", "UX", "IBHY", "IBIG", "IEMD", "IBHYT", "IBIGT", "IBYO",
    "IBGO", "AMB3", "AMW", "AMB1", "AMT1", "AMT3", "FBT", "FET", "PBT", "PET", "XBTF", "XBT",
    "MGTN",
)  # fmt: skip
FIRST_DATE = date(2018, 1, 1)
DAYS_BETWEEN_LEGS = 4096
FIRST_COUNTED = 200_000_000
NUMBER_DIGITS = 5


class SymbolIds:
    def __init__(self) -> None:
        # The characters of the products that notices have added, given out from the last.
        self.digits: dict[str, str] = {}
        # By product: how many ids have been given in order of definition.
        self.counted: dict[str, int] = {}
        # By symbol: those ids, and any other that no longer follows from its dates.
        self.counted_ids: dict[str, str] = {}

    def admit(self, root: str) -> bool:
        """Gives a product its character if it has none. False if there is none left."""
        if root not in PRODUCTS and root not in self.digits:
            if len(PRODUCTS) + len(self.digits) == len(ALPHABET):
                return False
            self.digits[root] = ALPHABET[-1 - len(self.digits)]
        return True

    def by_dates(self, root: str, expiries: Sequence[date]) -> str | None:
        """Returns the id of a contract or a calendar spread, unless its legs are too far apart."""
        apart = (expiries[-1] - expiries[0]).days
        if apart >= DAYS_BETWEEN_LEGS:
            return None
        return self._spell(root, DAYS_BETWEEN_LEGS * (expiries[0] - FIRST_DATE).days + apart)

    def next_counted(self, root: str, symbol: str) -> str:
        """Gives any other instrument its product's next id, and returns that."""
        count = self.counted.get(root, 0)
        self.counted[root] = count + 1
        self.counted_ids[symbol] = self._spell(root, FIRST_COUNTED + count)
        return self.counted_ids[symbol]

    def _spell(self, root: str, number: int) -> str:
        base = len(ALPHABET)
        places = [ALPHABET[number // base**place % base] for place in range(NUMBER_DIGITS)]
        return (self.digits.get(root) or ALPHABET[PRODUCTS.index(root)]) + "".join(places[::-1])
