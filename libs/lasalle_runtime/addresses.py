"""Hosts and ports."""

from ipaddress import ip_address

_LOOPBACK_OF = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def reachable(host: str) -> str:
    """Returns the host at which a server is reached: loopback, if it listens on every address."""
    return _LOOPBACK_OF.get(host, host)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def join_address(host: str, port: int) -> str:
    """Returns "HOST:PORT", with an IPv6 host in brackets."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def on_own_host(address: str, host: str) -> str:
    """Returns an address with the host that this process listens on, if it has none."""
    return join_address(reachable(host), int(address[1:])) if address.startswith(":") else address
