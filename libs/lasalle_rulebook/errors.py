"""The one error that this package raises."""

_LONGEST_QUOTE = 60


class RulebookError(ValueError):
    """Input that the rulebook cannot use. The message is one sentence for people."""


def quoted(value: object) -> str:
    """Show a user's input in a message, on one line and cut to a readable length."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")
