"""Where a client on this machine finds a server on it."""

_LOOPBACK_OF = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def reachable(host: str) -> str:
    """A server that listens on every address is reached on loopback."""
    return _LOOPBACK_OF.get(host, host)
