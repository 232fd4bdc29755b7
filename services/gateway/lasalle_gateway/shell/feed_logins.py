"""The logins of the Gap Request Proxies and the Spin Servers.

They are derived from the Trade Desk's token, and stored nowhere: market data is public, so a login
only tells one client's connections and limits from another's.
"""

import hmac
from string import ascii_uppercase, digits
from typing import NamedTuple

from lasalle_gateway.layouts import Values
from lasalle_runtime.names import PASSWORD_LENGTH

_ALPHABET = digits + ascii_uppercase


class FeedLogin(NamedTuple):
    session_sub_id: str
    username: str
    password: str


def login_of(secret: str, port: str, number: int) -> FeedLogin:
    return _with_username(secret, _code(secret, f"username {port} {number}", 4))


def login_status(secret: str, login: Values) -> str:
    """Returns "A" for a good Login, "S" for unknown ids, or "N" for a wrong password."""
    right = _with_username(secret, login["Username"])
    if login["SessionSubId"] != right.session_sub_id:
        return "S"
    return "A" if hmac.compare_digest(login["Password"].encode(), right.password.encode()) else "N"


def _with_username(secret: str, username: str) -> FeedLogin:
    sub_id = _code(secret, f"sub id {username}", 4)
    return FeedLogin(sub_id, username, _code(secret, f"password {username}", PASSWORD_LENGTH))


def _code(secret: str, purpose: str, length: int) -> str:
    digest = hmac.digest(secret.encode(), purpose.encode(), "sha256")
    return "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in digest[:length])
