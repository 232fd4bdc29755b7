"""The errors that the services raise on purpose."""

from lasalle_proto.v1.common_pb2 import Rejection


class StartupError(Exception):
    """A service cannot start. The text is one sentence for its operator."""


class Damage(StartupError):
    """What is stored is missing or wrong. That does not pass, so the process ends."""


class LogError(Exception):
    """The log failed in a way that may pass. If it was being written, the outcome is unknown."""


class Fenced(Exception):
    """Another writer has claimed the journal."""


class SnapshotError(Exception):
    """The snapshot store failed. Nothing is lost: recovery only takes longer."""


class OutdatedSnapshot(Exception):
    """An earlier release's snapshot lacks something. The journal has it, so nothing is lost."""


class Refusal(Exception):
    """A call is refused and has changed nothing."""

    def __init__(self, reason: str, message: str, rule: str = "") -> None:
        super().__init__(message)
        self.rejection = Rejection(reason=reason, rule=rule, message=message)


class Unavailable(Refusal):
    """The call may or may not have taken effect. Sending it again is safe."""

    def __init__(self, cause: str) -> None:
        super().__init__("unavailable", f"{cause} Send the same request again.")


def invalid(message: str) -> Refusal:
    """Returns the refusal of a request that makes no sense."""
    return Refusal("invalid_request", message)


def forbidden(message: str) -> Refusal:
    """Returns the refusal of a call that is not the caller's to make."""
    return Refusal("forbidden", message)


def not_the_one_address() -> Refusal:
    """Returns the refusal of a call that concerns every service, at the port of one."""
    return invalid("Send this to the one address: that of `lasalle up`, or a deployment's front.")


def no_gateway() -> Refusal:
    """Returns the refusal of a call for the gateway, where there is none."""
    return Refusal(
        "no_gateway",
        "This exchange runs without its gateway. Start it with gateways=True or --gateways; in a "
        "deployment, give the front LASALLE_GATEWAY_ADDRESS.",
    )
