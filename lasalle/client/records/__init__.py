"""What the client takes and returns.

A record's fields have the names of its protobuf message, whose comments explain them.
`lasalle.client.codec` converts by their annotations.
"""

from decimal import Decimal
from typing import Literal

Price = Decimal | str | int
Side = Literal["buy", "sell"]
Phase = Literal[
    "suspended", "restarted", "queuing", "extended", "regular", "cancel_only", "halted", "expired"
]
