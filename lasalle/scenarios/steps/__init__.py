"""The actions and expectations of a scenario. docs/scenarios.md lists their keys."""

from abc import abstractmethod
from collections.abc import Iterable

from lasalle.scenarios.fields import Fields
from lasalle.scenarios.names import Mention
from lasalle.scenarios.stage import Stage


class Action(Fields):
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

    def refusals(self) -> Iterable[str]:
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
