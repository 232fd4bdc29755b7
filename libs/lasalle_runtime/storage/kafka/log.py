"""The log on Apache Kafka: a topic of one partition for each journal."""

from collections.abc import AsyncGenerator

from lasalle_runtime.errors import LogError, StartupError
from lasalle_runtime.names import ALL_JOURNALS
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Stored
from lasalle_runtime.storage.kafka.appender import KafkaAppender, open_appender
from lasalle_runtime.storage.kafka.cluster import Cluster
from lasalle_runtime.storage.kafka.partition import Partition
from lasalle_runtime.storage.kafka.topics import Topics, topic_of


class KafkaLog:
    """The Log interface on Kafka."""

    # A fetch by every follower after every append would cost more than the append does.
    rest_seconds = 0.05

    def __init__(self, settings: Settings) -> None:
        names = {journal: topic_of(settings, journal) for journal in ALL_JOURNALS}
        self.cluster = Cluster(settings, list(names.values()))
        self._settings = settings
        self._partitions = {journal: Partition(self.cluster, names[journal]) for journal in names}
        self._topics = Topics(self.cluster, settings, list(self._partitions.values()))

    async def open(self, *, create: bool = True) -> None:
        """Connects, makes a new exchange's topics, and checks that none will lose a record."""
        try:
            await self.cluster.connect()
            await self._topics.prepare(create=create)
        except BaseException as error:
            await self.close()
            if isinstance(error, LogError):
                message = f"Cannot use Kafka at {self._settings.kafka}: {error}."
                raise StartupError(message) from None
            raise

    async def appender(self, journal: str) -> KafkaAppender:
        return await open_appender(self._partitions[journal])

    def read(self, journal: str, offset: int) -> AsyncGenerator[Stored, None]:
        return self._partitions[journal].read(offset)

    async def end(self, journal: str) -> int:
        return await self._partitions[journal].end()

    async def has(self, journal: str) -> bool:
        return bool(self.cluster.find(self._partitions[journal].topic) and await self.end(journal))

    async def destroy(self) -> None:
        await self._topics.delete()

    async def close(self) -> None:
        for partition in self._partitions.values():
            await partition.close()
        await self.cluster.close()
