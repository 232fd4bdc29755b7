"""Sends one feed of one unit: paced, with heartbeats, and again when a gap is asked for."""

import asyncio
from collections import deque
from collections.abc import Iterator

from lasalle_gateway.pitch.channel import HISTORY, Run
from lasalle_gateway.pitch.codec import frame, frames
from lasalle_gateway.pulse import Pulse
from lasalle_gateway.shell.ports import Ports
from lasalle_runtime import metrics

# A burst of a hundred packets overflows a receiver's usual buffer, even on loopback.
BURST_PACKETS = 8
PAUSE_SECONDS = 0.002


class Sender:
    def __init__(self, ports: Ports, channel: tuple[str, int], history: Run) -> None:
        # All that the journal has confirmed, whether or not it has been sent yet.
        self.history = history
        # How often its sequence numbers have begun again.
        self.restarts = 0
        # How many of the next sequenced packets the Trade Desk has asked to be lost.
        self.losses_due = 0
        self._ports = ports
        self._channel = channel
        self._unit = channel[1]
        # Each is how many messages it has, and the steps that send them a packet at a time.
        self._queue: deque[tuple[int, Iterator[None]]] = deque()
        self._queued = 0
        self._resends: deque[Iterator[None]] = deque()
        self._has_work = asyncio.Event()
        self._next_sequence = 0 if history.is_last else history.next_sequence
        self._pulse, self._gap_pulse = Pulse(), Pulse()
        self._counters = {
            kind: metrics.FEED_PACKETS.labels(*channel, kind)
            for kind in ("sequenced", "unsequenced", "resent", "lost")
        }

    @property
    def is_behind(self) -> bool:
        return bool(self._queue)

    def publish(self, run: Run) -> None:
        self.restarts += run.first + run.start == 1
        self.history = run
        self._enqueue(run.end - run.start, self._send_run(run))

    def repeat(self, messages: list[bytes]) -> None:
        """Sends unsequenced messages, after all that they follow from."""
        if messages:
            self._enqueue(len(messages), self._send_unsequenced(messages))

    def resend(self, sequence: int, count: int) -> None:
        start = sequence - self.history.first
        self._resends.append(
            self._send_again(sequence, self.history.messages[start : start + count])
        )
        self._has_work.set()

    def look(self) -> None:
        """Sends the heartbeats that are due. Repeats do not put them off, as they show no gap."""
        for pulse, is_gap in ((self._pulse, False), (self._gap_pulse, True)):
            pulse.look()
            if pulse.is_heartbeat_due:
                pulse.note_sent()
                heartbeat = frame(self._unit, 0 if is_gap else self._next_sequence, [])
                self._ports.send(self._channel, heartbeat, is_resent=is_gap)

    async def run(self) -> None:
        sent = 0
        while True:
            await self._has_work.wait()
            if self._resends and _is_done_after_a_step(self._resends[0]):
                self._resends.popleft()
            if self._queue and _is_done_after_a_step(self._queue[0][1]):
                self._queued -= self._queue.popleft()[0]
            if not self._queue and not self._resends:
                self._has_work.clear()
            if not (sent := sent + 1) % BURST_PACKETS:
                await asyncio.sleep(PAUSE_SECONDS)

    def _enqueue(self, count: int, steps: Iterator[None]) -> None:
        self._queue.append((count, steps))
        self._queued += count
        # What is too old to be asked for again is not worth the wait for the rest.
        while self._queued - self._queue[0][0] > HISTORY:
            self._queued -= self._queue.popleft()[0]
        self._has_work.set()

    def _send_run(self, run: Run) -> Iterator[None]:
        sequence = run.first + run.start
        for packet, count in frames(self._unit, sequence, run.messages[run.start : run.end]):
            sequence += count
            self._next_sequence = 0 if run.is_last and sequence == run.next_sequence else sequence
            self._pulse.note_sent()
            self._counters["lost" if self.losses_due else "sequenced"].inc()
            if self.losses_due:
                self.losses_due -= 1
            else:
                self._ports.send(self._channel, packet)
            if sequence < run.next_sequence:
                yield

    def _send_unsequenced(self, messages: list[bytes]) -> Iterator[None]:
        for packet, _ in frames(self._unit, 0, messages):
            self._counters["unsequenced"].inc()
            self._ports.send(self._channel, packet)
            yield

    def _send_again(self, sequence: int, messages: list[bytes]) -> Iterator[None]:
        for packet, _ in frames(self._unit, sequence, messages):
            self._gap_pulse.note_sent()
            self._counters["resent"].inc()
            self._ports.send(self._channel, packet, is_resent=True)
            yield


def _is_done_after_a_step(steps: Iterator[None]) -> bool:
    for _ in steps:
        return False
    return True
