"""The actions and expectations of a scenario. docs/scenarios.md lists their keys."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from lasalle.scenarios.fields import Fields
from lasalle.scenarios.names import Mention
from lasalle.scenarios.stage import Stage


class Action(Fields):
    # A system is given time to react to it.
    PROMPTS: ClassVar[bool] = True
    # Orders that were taken before it may be refused after it.
    RESTRICTS: ClassVar[bool] = False
    # It may end a system's streams.
    DISRUPTS: ClassVar[bool] = False

    @abstractmethod
    async def play(self, stage: Stage) -> None:
        """Raises Rejected if the exchange refuses, and Mismatch if an expectation fails."""

    @abstractmethod
    def tell(self, stage: Stage) -> str:
        """What is being attempted, for the story. Empty if it is not worth a line."""

    def defines(self) -> Iterable[str]:
        """The ids that later steps may use."""
        return ()

    def uses(self) -> Iterable[str]:
        return ()

    def mentions(self) -> Iterable[Mention]:
        """The firms, persons, ports, accounts and EFIDs that it makes or needs."""
        return ()

    def refused_parts(self) -> Iterable[str]:
        """The reasons for which it expects parts of itself to be refused."""
        return ()

    def symbols(self) -> Iterable[str]:
        """The instruments whose phases and settlement prices the story should follow."""
        symbol = getattr(self, "symbol", "")
        return [symbol] if symbol else []

    def given(self, *without: str) -> str:
        """The keys that the file gave, such as "net_long 10, order_size 5"."""
        keys = [key for key in type(self).model_fields if key in self.model_fields_set]
        values = ((key, getattr(self, key)) for key in keys if key not in without)
        return ", ".join(key if value is True else f"{key} {value}" for key, value in values)


@dataclass(frozen=True)
class Step:
    line: int
    action: Action
    rejected: str | None
