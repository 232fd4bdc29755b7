"""The API's enum values under short names, and the numbers that the whole engine shares.

As constants they cost the compiled code nothing.
"""

from typing import Final

from lasalle_proto.v1 import common_pb2 as common
from lasalle_proto.v1 import matching_pb2 as matching

BUY: Final = matching.SIDE_BUY
SELL: Final = matching.SIDE_SELL
NO_SIDE: Final = matching.SIDE_UNSPECIFIED

DAY: Final = matching.TIME_IN_FORCE_DAY
GTC: Final = matching.TIME_IN_FORCE_GTC
GTD: Final = matching.TIME_IN_FORCE_GTD
IOC: Final = matching.TIME_IN_FORCE_IOC
FOK: Final = matching.TIME_IN_FORCE_FOK

SUSPENDED: Final = common.PHASE_SUSPENDED
RESTARTED: Final = common.PHASE_RESTARTED
QUEUING: Final = common.PHASE_QUEUING
EXTENDED: Final = common.PHASE_EXTENDED
REGULAR: Final = common.PHASE_REGULAR
CANCEL_ONLY: Final = common.PHASE_CANCEL_ONLY
HALTED: Final = common.PHASE_HALTED
EXPIRED: Final = common.PHASE_EXPIRED

ACCEPTED: Final = matching.ORDER_EVENT_KIND_ACCEPTED
FILLED: Final = matching.ORDER_EVENT_KIND_FILLED
CANCELED: Final = matching.ORDER_EVENT_KIND_CANCELED
REPLACED: Final = matching.ORDER_EVENT_KIND_REPLACED
AMENDED: Final = matching.ORDER_EVENT_KIND_AMENDED
TRIGGERED: Final = matching.ORDER_EVENT_KIND_TRIGGERED
REPRICED: Final = matching.ORDER_EVENT_KIND_REPRICED

SIMPLE: Final = matching.TRADE_CONDITION_UNSPECIFIED
OPENING: Final = matching.TRADE_CONDITION_OPENING
SPREAD: Final = matching.TRADE_CONDITION_SPREAD
SPREAD_LEG: Final = matching.TRADE_CONDITION_SPREAD_LEG
LEGGED: Final = matching.TRADE_CONDITION_LEGGED
BLOCK: Final = matching.TRADE_CONDITION_BLOCK
DERIVED_BLOCK: Final = matching.TRADE_CONDITION_DERIVED_BLOCK
ECRP: Final = matching.TRADE_CONDITION_ECRP

EXECUTED: Final = matching.TRADE_ACTION_UNSPECIFIED
BUSTED: Final = matching.TRADE_ACTION_BUSTED
ADJUSTED: Final = matching.TRADE_ACTION_ADJUSTED
RESTATED: Final = matching.TRADE_ACTION_RESTATED

CANCEL_NEWEST: Final = common.PREVENTION_MODE_NEWEST
CANCEL_OLDEST: Final = common.PREVENTION_MODE_OLDEST
CANCEL_BOTH: Final = common.PREVENTION_MODE_BOTH
SAME_EFID: Final = common.PREVENTION_LEVEL_EFID
SAME_GROUP: Final = common.PREVENTION_LEVEL_GROUP
NO_PREVENTION: Final = common.PREVENTION_LEVEL_NONE

# Why a lockout was set, which is also the reason code of an order that it stops.
KILLED: Final = "killed"
LOCKED_OUT: Final = "locked_out"
EXECUTION_RATE: Final = "execution_rate"
DROP_DISCONNECTED: Final = "drop_disconnected"

# One hundred percent, in the API's units of 0.0001.
WHOLE: Final = 1_000_000
# Beyond any price, quantity or limit, and still a machine word.
UNLIMITED: Final = 2_000_000_000_000_000_000
# Later than any exchange time.
NEVER: Final = 9_223_372_036_854_775_807
MAX_CUSTOM_GROUP: Final = 65_535
# Ids step by ten, so that the last digit can name the shard.
ID_STEP: Final = 10
