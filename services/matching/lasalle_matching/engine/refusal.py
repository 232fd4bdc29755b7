"""How the engine says no."""

from lasalle_proto.v1.common_pb2 import Rejection


class Refused(Exception):
    def __init__(self, rejection: Rejection) -> None:
        super().__init__()
        self.rejection = rejection


def because(reason: str, rule: str, message: str) -> Rejection:
    return Rejection(reason=reason, rule=rule, message=message)


def refuse(reason: str, rule: str, message: str) -> Refused:
    return Refused(because(reason, rule, message))


def invalid(message: str) -> Refused:
    return refuse("invalid_request", "", message)
