"""What one broker says of the cluster and of the exchange's topics.

aiokafka's metadata request stops at version 5. Version 7, from Kafka 2.1, adds the leader's epoch,
which tells the newer of two brokers' answers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Array, Boolean, Int16, Int32, Schema, String

from lasalle_runtime.storage.kafka.connections import Address

METADATA_KEY = 3
METADATA_VERSION = 7
_TEXT = String("utf-8")


@dataclass(frozen=True)
class Topic:
    """A topic, and the first of its partitions, which holds the journal."""

    partitions: int
    replicas: int
    leader: Address | None
    leader_epoch: int


@dataclass(frozen=True)
class View:
    """One broker's answer. It lists only the brokers that the cluster holds to be alive."""

    brokers: frozenset[Address]
    topics: dict[str, Topic]
    # The error code of each topic that is not in `topics`.
    errors: dict[str, int]


class _Response(Response):  # type: ignore[misc]
    API_KEY = METADATA_KEY
    API_VERSION = METADATA_VERSION
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", Array(("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT))),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        (
            "topics",
            Array(
                ("error_code", Int16),
                ("name", _TEXT),
                ("is_internal", Boolean),
                (
                    "partitions",
                    Array(
                        ("error_code", Int16),
                        ("index", Int32),
                        ("leader_id", Int32),
                        ("leader_epoch", Int32),
                        ("replicas", Array(Int32)),
                        ("in_sync_replicas", Array(Int32)),
                        ("offline_replicas", Array(Int32)),
                    ),
                ),
            ),
        ),
    )


class _Body(RequestStruct):  # type: ignore[misc]
    API_KEY = METADATA_KEY
    API_VERSION = METADATA_VERSION
    RESPONSE_TYPE = _Response
    SCHEMA = Schema(("topics", Array(_TEXT)), ("allow_auto_topic_creation", Boolean))


class ViewRequest(Request[_Body]):  # type: ignore[misc]
    """Asks a broker about topics, and forbids it to create those that are missing."""

    API_KEY = METADATA_KEY

    def __init__(self, topics: Sequence[str]) -> None:
        self._topics = topics

    def build(self, body: type[_Body]) -> _Body:
        return body(topics=self._topics, allow_auto_topic_creation=False)


def read_view(answer: Any) -> View:
    """Returns the view in the answer to a ViewRequest."""
    addresses = {number: (host, port) for number, host, port, _ in answer.brokers}
    topics, errors = {}, {}
    for code, name, _, partitions in answer.topics:
        if not partitions:
            errors[name] = code
        for _, index, leader, epoch, replicas, *_ in partitions:
            if index == 0:
                topics[name] = Topic(len(partitions), len(replicas), addresses.get(leader), epoch)
    return View(frozenset(addresses.values()), topics, errors)
