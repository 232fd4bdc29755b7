"""The names of the services and their journals."""

SESSION = "session"
MATCHING = "matching"
RISK = "risk"
SETTLEMENT = "settlement"
SERVICES = (SESSION, MATCHING, RISK, SETTLEMENT)
DEFAULT_PORTS = {service: 7400 + index for index, service in enumerate(SERVICES)}

SHARDS = 4
SHARD_JOURNALS = tuple(f"{MATCHING}-{shard}" for shard in range(SHARDS))
JOURNALS = (SESSION, RISK, SETTLEMENT, *SHARD_JOURNALS)
