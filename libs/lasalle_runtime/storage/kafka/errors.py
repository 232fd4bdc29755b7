"""Sorts Kafka's errors into those that pass and those that last."""

from aiokafka import errors

from lasalle_runtime.errors import Damage, LogError, StartupError
from lasalle_runtime.storage.interfaces import RESTORE

_NOT_ALLOWED = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
)
_TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)
_REFUSED = (
    errors.InconsistentGroupProtocolError,
    errors.InvalidConfigurationError,
    errors.InvalidRequestError,
    errors.InvalidTimestampError,
    errors.InvalidTopicError,
    errors.PolicyViolationError,
    errors.UnsupportedForMessageFormatError,
    errors.UnsupportedVersionError,
)
# aiokafka has no name for this one. A compacted topic gives it for a record with no key.
INVALID_RECORD = 87


class Suspected(LogError):
    """An error that is lasting unless it passes at once, as it does when a broker's news is old.

    The text is one sentence for the operator.
    """

    def confirmed(self) -> StartupError:
        """Returns the lasting error that this one has turned out to be."""
        return StartupError(str(self))


class SuspectedDamage(Suspected):
    """A journal seems to have lost records."""

    def confirmed(self) -> Damage:
        return Damage(str(self))


def check(code: int, subject: str) -> None:
    """Raises what an error code means, for a request about a topic or a group."""
    if not code:
        return
    kind = errors.for_code(code)
    name = kind.__name__ if kind.errno == code else f"error {code}"
    if kind in _NOT_ALLOWED:
        raise Suspected(
            f"Kafka does not authorize this user for {subject} ({name}); "
            "grant it access to the namespace's topics and groups."
        )
    if kind in _TOO_LARGE:
        raise StartupError(
            f"Kafka refuses a record of {subject} as too large; "
            "raise the topic's max.message.bytes and segment.bytes to 1048588 or more."
        )
    if kind is errors.InvalidSessionTimeoutError:
        raise StartupError(
            f"Kafka refuses the session of the group {subject}; "
            "set the brokers' group.min.session.timeout.ms to 6000 or less."
        )
    if kind in _REFUSED or code == INVALID_RECORD:
        raise Suspected(
            f"Kafka refuses a request for {subject} ({name}); "
            "correct the setting that the broker's log names."
        )
    raise LogError(f"Kafka answers {name} for {subject}")


def lost(fault: str) -> SuspectedDamage:
    """Returns the error for a journal that seems to have lost records."""
    return SuspectedDamage(f"{fault}: {RESTORE}.")
