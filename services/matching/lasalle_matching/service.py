"""Wires the matching service."""

from collections import Counter
from functools import partial

from lasalle_matching.api import MatchingApi
from lasalle_matching.core import ShardCore
from lasalle_matching.depth import Depth
from lasalle_matching.entry import OrderEntry
from lasalle_matching.feed import Feed
from lasalle_matching.refused import Refused
from lasalle_matching.shards import Shards
from lasalle_matching.streams import Streams
from lasalle_proto.v1 import matching_pb2
from lasalle_rulebook import Rulebook
from lasalle_runtime.host_clock import HostClock
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import RISK, SESSION, SETTLEMENT, SHARD_JOURNALS
from lasalle_runtime.serving.server import Service


def build(host: Host) -> Service:
    """Returns the matching service for the shards that this process serves."""
    reading: Counter[str] = Counter()
    nodes = {
        shard: Node(
            host,
            SHARD_JOURNALS[shard],
            partial(ShardCore, shard, HostClock(SHARD_JOURNALS[shard], host.wall_time), reading),
            inputs=(SESSION, RISK, SETTLEMENT),
            election=host.backend.election,
        )
        for shard in host.settings.own_shards
    }
    shards = Shards(nodes, Rulebook(host.settings.notices).roots())
    refused = {shard: Refused(host.backend.log, node.journal) for shard, node in nodes.items()}
    entry = OrderEntry(shards, host.faults, refused)
    streams = Streams(shards, reading)
    depth = Depth(shards, host.backend.snapshots)

    def begin(shard: int, term: Term[ShardCore]) -> None:
        streams.feeds[shard] = feed = Feed(host.backend.log, SHARD_JOURNALS[shard], term)
        host.traffic.lagging[SHARD_JOURNALS[shard]] = feed.is_lagging
        entry.resume(shard, term)
        depth.begin(shard, term.state.core.state)

    for shard, node in nodes.items():
        node.on_term = partial(begin, shard)
    return Service(
        matching_pb2.DESCRIPTOR.services_by_name["MatchingService"],
        MatchingApi(shards, entry, streams, refused),
        list(nodes.values()),
        [depth.publish],
    )
