"""What the client takes and returns.

A record's fields have the names of its protobuf message, whose comments explain them.
`lasalle.client.codec` converts by their annotations.
"""

from datetime import timedelta
from decimal import Decimal
from typing import Literal

Price = Decimal | str | int
# A number of seconds, or a duration such as "10m".
Seconds = float | timedelta | str
Side = Literal["buy", "sell"]
# The phases in which orders match.
TRADING = ("extended", "regular")
Phase = Literal[
    "suspended", "restarted", "queuing", "extended", "regular", "cancel_only", "halted", "expired"
]
