"""One account's day in one contract."""

from dataclasses import dataclass
from typing import NamedTuple


class Balance(NamedTuple):
    """A position with what it cost, in price times quantity."""

    quantity: int = 0
    cost: int = 0
    # Net contracts bought by TAS. Their cost so far is only their offset.
    at_settlement: int = 0

    def variation(self, mark: int) -> int:
        return (self.quantity - self.at_settlement) * mark - self.cost

    @property
    def needs_mark(self) -> bool:
        return bool(self.quantity or self.at_settlement)


NOTHING = Balance()


@dataclass(slots=True)
class Holding:
    opening: Balance = NOTHING
    bought: int = 0
    sold: int = 0
    cost: int = 0
    at_settlement: int = 0

    @property
    def balance(self) -> Balance:
        return Balance(
            self.opening.quantity + self.bought - self.sold,
            self.opening.cost + self.cost,
            self.opening.at_settlement + self.at_settlement,
        )

    @property
    def empty(self) -> bool:
        return not (self.bought or self.sold or any(self.opening))
