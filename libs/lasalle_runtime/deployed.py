"""The deployed back end: Kafka and Redis."""

from functools import partial

from lasalle_runtime.election import stand_for_election
from lasalle_runtime.errors import StartupError
from lasalle_runtime.kafka import KafkaLog
from lasalle_runtime.redis import RedisSnapshots
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage import Backend


async def open_deployed(settings: Settings) -> Backend:
    """Connects to Kafka. Redis may be away, since it holds nothing that the log does not."""
    if not settings.kafka or not settings.redis:
        raise StartupError("Give both Kafka and Redis (LASALLE_KAFKA and LASALLE_REDIS).")
    snapshots = RedisSnapshots(settings.redis.get_secret_value(), settings.namespace)
    log = KafkaLog(settings)
    await log.open()
    election = partial(stand_for_election, settings) if settings.election else None
    return Backend(log, snapshots, election)
