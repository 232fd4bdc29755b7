"""The engine alone: against liquibook, at depth, and its memory."""

import gc
import os
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import liquibook

from benchmarks.measure import OPERATIONS, Line, Pairs, Size, per_second, resident_bytes
from lasalle_matching.core import ShardCore
from lasalle_matching.engine.journal import records
from lasalle_matching.engine.model.constants import BUY, DAY, ID_STEP, IOC, SELL
from lasalle_matching.engine.rules import modification_and_cancellation, order_entry
from lasalle_proto.v1.matching_pb2 import TimeInForce
from lasalle_runtime.memory import tune_memory
from tests.support import flow
from tests.support.floor import Floor
from tests.support.flow import Operation

# A client order id, an order id, and then a new order's fields or, for a cancel, zeros.
Call = tuple[str, int, int, int, int, TimeInForce.ValueType]

SHALLOW = 100_000
DEEP = 1_000_000
# Far from binding, but checked on every order all the same.
NET_LIMIT = 100_000_000


class Engine:
    """A shard in extended hours, so that its price limits are in force too."""

    def __init__(self) -> None:
        floor = Floor(flow.START, {flow.SYMBOL: "20.00"})
        self.port: str = floor.port("A")
        floor.limits("A", "VX", net_long=NET_LIMIT, net_short=NET_LIMIT)
        self.core: ShardCore = floor.core

    def run(self, batches: list[list[Call]], *, keep_records: bool = False) -> float:
        """Calls what the service calls once it has decoded a command. Returns the seconds."""
        state, symbol = self.core.state, flow.SYMBOL
        place, cancel = order_entry.place, modification_and_cancellation.cancel
        port = state.participants.port(self.port)
        terms = port.terms(b"", "")
        end_batch = records.cut if keep_records else records.discard
        started = time.perf_counter()
        for batch in batches:
            for client_id, order_id, side, quantity, price, time_in_force in batch:
                if quantity:
                    place(state, terms, client_id, symbol, side, quantity, price, time_in_force)
                else:
                    cancel(state, port, order_id, client_id)
            end_batch(state)
        return time.perf_counter() - started


def as_calls(operations: list[Operation], *, named: bool = False) -> list[list[Call]]:
    """As for liquibook, a cancel uses the handle that the book gave, unless orders are named."""
    calls: list[Call] = [
        (
            str(number) if named else "",
            0 if named else (number + 1) * ID_STEP,
            BUY if buy else SELL,
            quantity,
            price,
            IOC if immediate else DAY,
        )
        for number, buy, quantity, price, immediate in operations
    ]
    return [calls[start : start + flow.BATCH] for start in range(0, len(calls), flow.BATCH)]


def against_liquibook(size: Size) -> Iterator[Line]:
    operations = flow.order_flow(1, OPERATIONS)
    messages = flow.as_messages(operations)
    checked = Engine()
    checked.run(as_calls(operations), keep_records=True)
    if flow.journaled_fills(checked.core.decide()) != flow.liquibook_fills(operations):
        raise SystemExit("The engine's fills differ from liquibook's.")
    native, named, encoded = Pairs(), Pairs(), Pairs()
    for _ in range(size.rounds):
        calls, named_calls = as_calls(operations), as_calls(operations, named=True)
        _settle_heap()
        reference = len(operations) / _liquibook_seconds(operations)
        native.add(len(operations) / Engine().run(calls), reference)
        named.add(len(operations) / Engine().run(named_calls), reference)
        engine, started = Engine(), time.perf_counter()
        for message in messages:
            engine.core.execute(engine.port, message)
            engine.core.decide()
        encoded.add(len(operations) / (time.perf_counter() - started), reference)
    yield Line("engine_vs_liquibook", native.ratio, native.describe(per_second), at_least=1.25)
    yield Line("with_client_ids_vs_liquibook", named.ratio, named.describe(per_second))
    yield Line("with_protobuf_vs_liquibook", encoded.ratio, encoded.describe(per_second))


def at_depth(size: Size) -> Iterator[Line]:
    """The books have twenty prices, so the deep one has 50,000 orders in each queue."""
    count = OPERATIONS // 2
    rounds: dict[int, tuple[Engine, list[Operation]]] = {}
    for resting in (SHALLOW, DEEP):
        operations = flow.order_flow(2, count * size.rounds, resting)
        rounds[resting] = Engine(), operations[resting:]
        rounds[resting][0].run(as_calls(operations[:resting]))
    costs = Pairs()
    for start in range(0, count * size.rounds, count):
        seconds = {
            resting: engine.run(as_calls(operations[start : start + count]))
            for resting, (engine, operations) in rounds.items()
        }
        costs.add(seconds[DEEP] / count, seconds[SHALLOW] / count)
    detail = costs.describe(lambda cost: f"{cost * 1e9:,.0f} ns")
    yield Line("deep_vs_shallow", costs.ratio, detail, at_most=1.3)


def memory() -> Iterator[Line]:
    # In a new process, where no freed memory can hide what the orders take.
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        each = process.submit(_bytes_per_order).result()
    detail = f"resident memory of {DEEP:,} orders, with their ids and remembered outcomes"
    yield Line("bytes_per_order", each, detail, at_most=500)


def _bytes_per_order() -> float:
    tune_memory()
    engine = Engine()
    operations = flow.order_flow(3, 0, flow.BATCH)
    before = resident_bytes(os.getpid())
    for number in range(DEEP // flow.BATCH):
        (message,) = flow.as_messages(operations, f"order-{number}-")
        engine.core.execute(engine.port, message)
        engine.core.decide()
    if engine.core.state.participants.firms["A"].open_count != DEEP:
        raise SystemExit("Some of the orders did not rest.")
    return (resident_bytes(os.getpid()) - before) / DEEP


def _liquibook_seconds(operations: list[Operation]) -> float:
    # With no listener it reports nothing to Python, which is the fastest that it can be.
    book, alive = liquibook.DepthOrderBook(), []  # type: ignore[var-annotated]
    started = time.perf_counter()
    flow.run_liquibook(book, operations, alive)
    return time.perf_counter() - started


def _settle_heap() -> None:
    """So that neither side pays for collecting the other's garbage, or the workload itself."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()
