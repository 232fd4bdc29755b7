"""The settings of a journal's topic: those that a new one gets, and those that it must not have."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from aiokafka import codec

from lasalle_runtime.storage.kafka.metadata import Topic

KEEP_FOR_EVER = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
# The largest frame, with room for its headers and Kafka's.
RECORD_BYTES = 810_000
KAFKA_DEFAULT_RECORD_BYTES = 1_048_588
# Enough to lose one broker and still have a majority.
SAFE_REPLICAS = 3
_CODECS = {"lz4": codec.has_lz4, "snappy": codec.has_snappy, "zstd": codec.has_zstd}


@dataclass(frozen=True)
class Setting:
    value: str
    # Whether it is the brokers' default, and not set on the topic.
    inherited: bool


@dataclass(frozen=True)
class Fault:
    """What is wrong with a topic, as the rest of a sentence that begins with its name."""

    text: str
    refused: bool


def new_topic_settings(replicas: int) -> dict[str, str]:
    """Returns a new topic's settings, which leave nothing that matters to the brokers' defaults."""
    return KEEP_FOR_EVER | {
        "min.insync.replicas": str(replicas // 2 + 1),
        "unclean.leader.election.enable": "false",
        "max.message.bytes": str(KAFKA_DEFAULT_RECORD_BYTES),
        "compression.type": "producer",
        "message.timestamp.type": "LogAppendTime",
    }


def find_faults(
    topic: Topic, settings: Mapping[str, Setting], wanted_replicas: int
) -> Iterator[Fault]:
    """Yields a topic's faults.

    What would lose records or stop the exchange is refused. A topic that an earlier release made
    takes some settings from the brokers' defaults and must still open, so those are only warned of.
    """

    def fault(name: str, harm: str, right: object, *, refused: bool) -> Fault:
        return Fault(f"has {name}={settings[name].value} and {harm}; set it to {right}", refused)

    def value(name: str) -> str:
        return settings[name].value if name in settings else ""

    for name, right in KEEP_FOR_EVER.items():
        if value(name) not in ("", right):
            yield fault(name, "would lose records", right, refused=True)

    name = "unclean.leader.election.enable"
    if value(name) == "true" and topic.replicas > 1:
        yield fault(name, "would lose records", "false", refused=not settings[name].inherited)

    for name in ("max.message.bytes", "segment.bytes"):
        if int(value(name) or RECORD_BYTES) < RECORD_BYTES:
            harm, right = "would refuse a large entry", f"{KAFKA_DEFAULT_RECORD_BYTES} or more"
            yield fault(name, harm, right, refused=not settings[name].inherited)

    name = "compression.type"
    if value(name) in _CODECS and not _CODECS[value(name)]():
        yield fault(name, "could not be read back", "producer", refused=True)

    name, majority = "min.insync.replicas", topic.replicas // 2 + 1
    in_sync, several = int(value(name) or majority), topic.replicas >= SAFE_REPLICAS
    if in_sync > topic.replicas:
        yield fault(name, "fewer replicas than that", majority, refused=True)
    elif in_sync == topic.replicas and several:
        yield fault(name, "would stop with any one broker", majority, refused=True)
    elif in_sync < majority:
        # A partition that is being moved has extra replicas for a while.
        yield fault(name, "would lose records", majority, refused=several and in_sync == 1)

    if topic.replicas < wanted_replicas:
        count = "1 replica" if topic.replicas == 1 else f"{topic.replicas} replicas"
        text = f"has {count}, not {wanted_replicas}, and may not outlast the loss of a broker"
        yield Fault(f"{text}; add replicas, then raise min.insync.replicas to a majority", False)
    if topic.partitions > 1:
        text = f"has {topic.partitions} partitions, and only the first holds the journal"
        yield Fault(f"{text}; let nothing else write to it", False)
