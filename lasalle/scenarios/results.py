"""What came of playing a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_LABEL_WIDTH = 10


class Mismatch(Exception):
    """The exchange or the system did not do what the scenario says."""

    def __init__(self, expected: str, happened: str, **details: str) -> None:
        super().__init__(expected, happened)
        self.expected = expected
        self.happened = happened
        self.details = details


class NothingToActOn(Mismatch):
    """A step needs an order or a trade of the system's, which has none. A drill goes on."""


@dataclass(frozen=True)
class Failure:
    line: int
    expected: str
    happened: str
    # More about a system's failure, by label: when, sent, foretold, rule, output and so on.
    details: Mapping[str, str] = field(default_factory=dict)

    def lines(self) -> list[str]:
        """Returns it in two columns, of labels and their texts."""
        facts = {"expected": self.expected, "happened": self.happened, **self.details}
        return [
            f"{'' if number else label:{_LABEL_WIDTH}}{line}".rstrip()
            for label, text in facts.items()
            for number, line in enumerate(text.split("\n"))
        ]


@dataclass(frozen=True)
class Result:
    failure: Failure | None
    # The symbols among the prior settlement prices that were not listed at the start.
    skipped: tuple[str, ...] = ()
    # What the reader should know, though it fails nothing.
    notes: tuple[str, ...] = ()
