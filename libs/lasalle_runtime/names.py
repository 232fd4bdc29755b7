"""The names and numbers that the services and their clients agree on."""

from typing import Literal

SANDBOX_DESK_TOKEN = "sandbox-desk"

SESSION = "session"
MATCHING = "matching"
RISK = "risk"
SETTLEMENT = "settlement"
SERVICES = (SESSION, MATCHING, RISK, SETTLEMENT)
ServiceName = Literal["session", "matching", "risk", "settlement"]
# It has no journal, and passes each call on to one of the services.
FRONT = "front"
DEFAULT_PORTS = {FRONT: 7400} | {service: 7400 + index for index, service in enumerate(SERVICES)}

# The rulebook's number again, since the command line must start without loading that.
SHARDS = 4
SHARD_JOURNALS = tuple(f"{MATCHING}-{shard}" for shard in range(SHARDS))
JOURNALS = (SESSION, RISK, SETTLEMENT, *SHARD_JOURNALS)
