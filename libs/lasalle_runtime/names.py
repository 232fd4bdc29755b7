"""The names and numbers that the services and their clients agree on."""

from typing import Literal

SANDBOX_DESK_TOKEN = "sandbox-desk"
# Of a login to the gateway, which has room for no more.
PASSWORD_LENGTH = 10
# The most packets of a feed that one fault loses.
MAX_LOST_PACKETS = 10_000
# The Trade Desk's own RPCs of matching. The one address has each wait for the gateway.
DESK_COMMANDS = ("CorrectTrade", "DefineSpread", "ChangePriceLimits")

SESSION = "session"
MATCHING = "matching"
RISK = "risk"
SETTLEMENT = "settlement"
SERVICES = (SESSION, MATCHING, RISK, SETTLEMENT)
# A fifth service, which runs only if it is asked for. Nothing else reads its journal.
GATEWAY = "gateway"
ALL_SERVICES = (*SERVICES, GATEWAY)
ServiceName = Literal["session", "matching", "risk", "settlement", "gateway"]
# It has no journal, and passes each call on to one of the services.
FRONT = "front"
# How far each port is from the one address's. The console's is between the last two.
PORT_OFFSETS = {service: index for index, service in enumerate(SERVICES)} | {GATEWAY: 5}
DEFAULT_PORTS = {FRONT: 7400} | {name: 7400 + offset for name, offset in PORT_OFFSETS.items()}
# The gateway's other TCP ports: BOE, two Gap Request Proxies and six Spin Servers.
WIRE_PORTS = 9

# The rulebook's number again, since the command line must start without loading that.
SHARDS = 4
SHARD_JOURNALS = tuple(f"{MATCHING}-{shard}" for shard in range(SHARDS))
JOURNALS = (SESSION, RISK, SETTLEMENT, *SHARD_JOURNALS)
ALL_JOURNALS = (*JOURNALS, GATEWAY)
