"""The deployed back end: Kafka and Redis."""

from functools import partial

from lasalle_runtime.errors import StartupError
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.storage.kafka import KafkaLog
from lasalle_runtime.storage.kafka.election import stand_for_election
from lasalle_runtime.storage.redis import RedisSnapshots


async def open_deployed(settings: Settings) -> Backend:
    """Connects to Kafka, and returns the back end.

    Redis may be away, since it holds nothing that the log does not.
    """
    if not settings.kafka or not settings.redis:
        raise StartupError("Give both Kafka and Redis (LASALLE_KAFKA and LASALLE_REDIS).")
    snapshots = RedisSnapshots(settings.redis.get_secret_value(), settings.namespace)
    log = KafkaLog(settings)
    await log.open()
    election = partial(stand_for_election, log.cluster, settings) if settings.election else None
    return Backend(log, snapshots, election, roster=snapshots)
