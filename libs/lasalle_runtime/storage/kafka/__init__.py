"""The log and the election on Apache Kafka.

aiokafka supplies the connections, the requests and the record format. Its producer and consumer are
not used: one silent broker holds up their calls to the others, their time-outs count a busy process
against Kafka, and they have a broker create any topic that is missing.
"""

from lasalle_runtime.storage.kafka.appender import KafkaAppender
from lasalle_runtime.storage.kafka.log import KafkaLog

__all__ = ["KafkaAppender", "KafkaLog"]
