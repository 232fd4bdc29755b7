"""The clock, the timetable ahead of it, halts and index values."""

from collections.abc import Sequence
from copy import copy
from datetime import date, timedelta

from lasalle_proto.v1 import session_pb2 as api
from lasalle_proto.v1.common_pb2 import BusinessDay, Done
from lasalle_proto.v1.journal_pb2 import ClockSetting, HaltState, IndexValue, SessionRecord
from lasalle_rulebook import Rulebook
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.model import TRADING
from lasalle_rulebook.symbols import suggest
from lasalle_rulebook.times import SECOND, from_ns, iso_time, parse_time
from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.exchange_time import MAX_MOVE_DAYS, exchange_time, seconds_until
from lasalle_runtime.host_clock import ANNOUNCE_EVERY, HostClock
from lasalle_runtime.journal.core import Core
from lasalle_runtime.settings import MAX_SPEED
from lasalle_session import circuit_breaker, halts, indexes, timetables

DAY = 86_400 * SECOND
# On a running clock, trading goes on for at least this long without the session service.
AHEAD_DAYS = 7
AHEAD_REAL_SECONDS = 30


class SessionCore(Core):
    def __init__(
        self, rulebook: Rulebook, seed: int, first_clock: ClockSetting, host_clock: HostClock
    ) -> None:
        self._rulebook = rulebook
        self._seed = seed
        self._first_clock = first_clock
        self._host_clock = host_clock
        self._last_date = timetables.last_day(rulebook).isoformat()
        # The real time of the latest record that gave one.
        self._announced = 0
        self._resumed = False
        self._clock = ClockSetting()
        # From the current one on.
        self._days: list[BusinessDay] = []
        self._halts: dict[str, HaltState] = {}
        self._indexes: dict[str, IndexValue] = {}
        self._records: list[bytes] = []
        self._started = False

    def now(self) -> int:
        return exchange_time(self._clock, self._wall_time())

    def describe_clock(self, now: int | None = None, products: Sequence[str] = ()) -> api.Clock:
        now = self.now() if now is None else now
        day = self._day_at(now)
        return api.Clock(
            mode=self._clock.mode,
            time=now,
            speed=self._clock.speed,
            business_day=day.date,
            next_boundary=self._next_boundary(now, products),
            local_time=iso_time(now),
            host_time=self._host_clock.host_time() if self._host_clock.jump else 0,
        )

    def describe_moment(self, request: api.DescribeMomentRequest) -> api.Moment:
        moment = request.time or self.now()
        scheduled = self._rulebook.phase(request.product, moment)
        day = self._rulebook.business_day_of(moment)
        root = self._rulebook.product(request.product, day).root
        phase = halts.phase_under(self._halts, root, moment, scheduled)
        return api.Moment(
            phase=timetables.phase(phase),
            is_open=phase in TRADING,
            is_business_day=self._rulebook.is_business_day(from_ns(moment)),
            business_day=day.isoformat(),
        )

    def destination(self, request: api.AdvanceClockRequest) -> api.Clock:
        """Where a request moves the clock to. Only the times of the move are set."""
        now = self.now()
        boundary = self._next_boundary(now, request.products)
        match request.WhichOneof("target"):
            case "time":
                target = request.time
            case "local_time":
                target = parse_time(request.local_time)
            case "by_nanoseconds":
                target = now + request.by_nanoseconds
            case "next_boundary":
                target = boundary
            case _:
                raise invalid("Say where the clock should move to.")
        if target < now:
            raise Refusal("clock_backwards", f"It is {iso_time(now)}, and time never runs back.")
        if target > now:
            self._check_not_real()
        self._check_move(now, target)
        if not request.one_stop:
            return api.Clock(time=target)
        stops = now < boundary <= target
        return api.Clock(time=boundary if stops else target, moving_to=target, at_boundary=stops)

    def step_toward(self, target: int) -> api.Clock:
        """Moves the clock to the target, or to the first moment before it that needs a price."""
        now = self.now()
        if target > now:
            moments = timetables.settlement_moments(self._day_at(now))
            now = min(moment for moment in (target, *moments) if moment > now)
            self._set_clock(now, self._clock.speed)
        return self.describe_clock(now)

    def set_speed(self, speed: float) -> api.Clock:
        if not 0 <= speed <= MAX_SPEED:
            raise invalid(f"The speed is 0 to {MAX_SPEED}.")
        self._check_not_real()
        self._set_clock(self.now(), speed)
        return self.describe_clock()

    def accept_host_clock(self) -> api.Clock:
        """Has every writer take the time of this host's clock as the real time."""
        now, host_time = self.now(), self._host_clock.host_time()
        clock = copy(self._clock)
        if clock.mode == api.CLOCK_MODE_REAL:
            # Time never runs back, so a clock that is ahead stands until real time reaches it.
            clock.time = clock.wall_time = max(now, host_time)
            self._check_move(now, clock.time)
        else:
            clock.time, clock.wall_time = now, host_time
        clock.accepted_at = host_time
        self._host_clock.accept(host_time)
        days = self._days_to_publish(clock.time, clock.speed)
        self._publish(
            SessionRecord(clock=clock, days=days, wall_time=host_time, wall_time_accepted=True)
        )
        return self.describe_clock()

    def halt(self, request: api.HaltRequest) -> Done:
        now = self.now()
        halted = halts.by_trade_desk(self._halts, self._day_at(now), now, request)
        self._publish(SessionRecord(halts=halted))
        return Done()

    def resume(self, request: api.ResumeRequest) -> Done:
        now = self.now()
        resumed = halts.resumed(self._halts, self._day_at(now), now, request)
        self._publish(SessionRecord(halts=resumed))
        return Done()

    def publish_index(self, request: api.PublishIndexRequest) -> Done:
        now = self.now()
        day = self._day_at(now)
        index = indexes.updated(self._indexes, day, request, self._rulebook.roots())
        record = SessionRecord()
        if index.name == circuit_breaker.INDEX and request.HasField("value"):
            if not index.HasField("close"):
                message = f"Give the prior close of {index.name} first; falls are measured from it."
                raise Refusal("no_prior_close", message, circuit_breaker.RULE)
            halted_at = index.halt_level
            level = circuit_breaker.level_that_halts(day, now, index.value, index.close, halted_at)
            if level:
                index.halt_level = level
                record.halts.extend(halts.market_wide(self._halts, day, now, level))
        record.indexes.append(index)
        self._publish(record)
        return Done()

    def observe(self, journal: str, position: int, record: bytes) -> None:
        """It takes nothing from the other journals but their progress."""

    def decide(self) -> list[bytes]:
        starting, self._started = not self._started, True
        if not self._days:
            first = self._first_clock
            self._set_clock(first.time or self._wall_time(), first.speed, first.mode)
        elif self._clock.mode == api.CLOCK_MODE_FAST and self.now() >= self._days[-1].end:
            # The shards stopped where the timetable ran out, so a fast clock goes on from there.
            self._set_clock(self._days[-1].end, self._clock.speed)
        elif starting:
            self._revise_coming_days()
        speed = self._clock.speed
        days = self._days_to_publish(self.now(), speed)
        if days or (speed and self._wall_time() - self._announced >= ANNOUNCE_EVERY):
            self._publish(SessionRecord(days=days))
        records, self._records = self._records, []
        return records

    def fold(self, record: bytes) -> None:
        published = SessionRecord.FromString(record)
        if published.days:
            kept = [day for day in self._days if day.end <= published.days[0].start]
            self._days = [*kept, *published.days]
        if published.HasField("clock"):
            self._clock = published.clock
        self._halts.update((halt.product, halt) for halt in published.halts)
        self._indexes.update((index.name, index) for index in published.indexes)
        self._announced = published.wall_time or self._announced
        reached = exchange_time(self._clock, self._announced)
        passed = min(reached, self._days[-1].start) if self._days else 0
        self._days = [day for day in self._days if day.end > passed]

    def snapshot(self) -> bytes:
        return SessionRecord(
            clock=self._clock,
            days=self._days,
            halts=self._halts.values(),
            indexes=self._indexes.values(),
            wall_time=self._announced,
        ).SerializeToString()

    def restore(self, state: bytes) -> None:
        self.fold(state)

    def idle_seconds(self) -> float | None:
        return seconds_until(self._clock, self._wall_time(), self._day_at(self.now()).end)

    def _wall_time(self) -> int:
        """Returns the real time. The first reading is checked against the recovered journal."""
        if not self._resumed:
            self._resumed = True
            if self._clock.speed and self._announced:
                self._host_clock.resume(self._clock, self._announced)
        return self._host_clock.now(self._clock.speed)

    def _revise_coming_days(self) -> None:
        """Publishes again the days that have not begun, if notices or a release changed them."""
        now = self.now()
        if now < self._days[-1].start:
            current = self._day_at(now)
            coming = self._days_after(current, self._days[-1].start - 1)
            if coming != [day for day in self._days if day.start >= current.end]:
                self._publish(SessionRecord(days=coming))

    def _set_clock(
        self, time: int, speed: float, mode: api.ClockMode.ValueType | None = None
    ) -> None:
        mode = mode or (api.CLOCK_MODE_FAST if speed else api.CLOCK_MODE_MANUAL)
        wall_time = time if mode == api.CLOCK_MODE_REAL else self._wall_time() if speed else 0
        clock = ClockSetting(mode=mode, time=time, speed=speed, wall_time=wall_time)
        clock.accepted_at = self._clock.accepted_at
        self._publish(SessionRecord(clock=clock, days=self._days_to_publish(time, speed)))

    def _days_to_publish(self, now: int, speed: float) -> list[BusinessDay]:
        ahead = AHEAD_DAYS * DAY + int(speed * AHEAD_REAL_SECONDS) * SECOND if speed else 0
        if self._days:
            return self._days_after(self._days[-1], now + ahead)
        first = self._timetable(self._rulebook.business_day_of(now))
        return [first, *self._days_after(first, now + ahead)]

    def _days_after(self, day: BusinessDay, moment: int) -> list[BusinessDay]:
        """The days that follow, up to the first that starts after the moment, or the last."""
        days = []
        while day.start <= moment and day.date < self._last_date:
            tomorrow = date.fromisoformat(day.date) + timedelta(days=1)
            previous, day = day, self._timetable(timetables.on_or_after(self._rulebook, tomorrow))
            _join(previous, day)
            days.append(day)
        return days

    def _timetable(self, day: date) -> BusinessDay:
        return timetables.business_day(self._rulebook.timetable(day, self._seed))

    def _day_at(self, now: int) -> BusinessDay:
        return next((day for day in self._days if now < day.end), self._days[-1])

    def _next_boundary(self, now: int, products: Sequence[str]) -> int:
        """Returns the next boundary or halt's end of some products, or with none of any."""
        roots = self._roots_of(products) if products else None
        moments = timetables.boundaries(self._day_at(now), roots)
        for halt in self._halts.values():
            if roots is None or halt.product in roots:
                moments.update((halt.halted_until, halt.queuing_until))
        return min((moment for moment in moments if moment > now), default=now)

    def _roots_of(self, products: Sequence[str]) -> set[str]:
        known = self._rulebook.roots()
        for product in products:
            if product.upper() not in known:
                hint = suggest(product, known)
                raise Refusal("unknown_symbol", f"There is no product {quoted(product)}.{hint}")
        return {product.upper() for product in products}

    def _check_move(self, now: int, target: int) -> None:
        if target - now > MAX_MOVE_DAYS * DAY:
            raise invalid(f"The clock moves at most {MAX_MOVE_DAYS} days in one call.")
        self._rulebook.business_day_of(target)  # It refuses a time outside the rulebook.

    def _check_not_real(self) -> None:
        if self._clock.mode == api.CLOCK_MODE_REAL:
            message = "The clock is real. Start the exchange at a time of your own to move it."
            raise Refusal("clock_is_real", message)

    def _publish(self, record: SessionRecord) -> None:
        """Applies a record and keeps it for `decide`, with the real time and where time ends."""
        clock = record.clock if record.HasField("clock") else self._clock
        last = (record.days or self._days)[-1]
        if last.date >= self._last_date and clock.stops_at != last.end - 1:
            record.clock.CopyFrom(copy(clock))
            record.clock.stops_at = last.end - 1
        if clock.speed and not record.wall_time:
            record.wall_time = self._wall_time()
        self._records.append(record.SerializeToString())
        self.fold(self._records[-1])


def _join(previous: BusinessDay, day: BusinessDay) -> None:
    """Makes a day start where the one before was published to end, whatever has changed since."""
    if day.start != previous.end:
        day.start = previous.end
        for listed in day.products:
            periods = [period for period in listed.periods if period.end > day.start]
            del listed.periods[:]
            listed.periods.extend(periods)
            listed.periods[0].start = day.start
    day.previous_date = previous.date
