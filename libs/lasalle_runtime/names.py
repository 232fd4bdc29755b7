"""The names and numbers that the services and their clients agree on."""

from lasalle_rulebook.model import SHARDS as SHARDS

SANDBOX_DESK_TOKEN = "sandbox-desk"

SESSION = "session"
MATCHING = "matching"
RISK = "risk"
SETTLEMENT = "settlement"
SERVICES = (SESSION, MATCHING, RISK, SETTLEMENT)
DEFAULT_PORTS = {service: 7400 + index for index, service in enumerate(SERVICES)}

SHARD_JOURNALS = tuple(f"{MATCHING}-{shard}" for shard in range(SHARDS))
JOURNALS = (SESSION, RISK, SETTLEMENT, *SHARD_JOURNALS)
