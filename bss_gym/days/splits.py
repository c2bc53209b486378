"""The days of a split: recorded, sampled and frozen, or sampled afresh without end."""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..clock import DAY
from ..compiled import Struct, inlined
from ..errors import InputError
from ..scenario.model import Scenario
from ..scenario.record import SPLITS, TRIP, Trips
from .draws import draw
from .sampling import NEVER, Sampler, build_sampler, day_volume, most_trips, sample_trips

# Sampled days come from families that never meet. `LOOKAHEAD` is for what policies imagine.
TRAIN, FROZEN, LOOKAHEAD = 1, 2, 3
FROZEN_DAYS = {"validation": range(30), "test": range(30, 130), "all": range(130)}

# Names one day: its index among the fixed days, or its place in the endless stream of a seed.
# The next day lies `stride` further on.
TICKET = np.dtype([("stream", np.uint64), ("index", np.int64), ("stride", np.int64)], align=True)
Ticket = tuple[int, int, int]


class Calendar(NamedTuple):
    """What compiled code needs to deal any day of a split."""

    start: int
    end: int
    fixed_days: int  # 0 where days are sampled without end
    first_frozen_day: int
    recorded_offsets: NDArray[np.int64]  # (fixed_days + 1,), or empty where days are sampled
    recorded_trips: Trips
    sampler: Sampler


class Days:
    """The days of one split of a scenario, cut to its window.

    Attributes
    ----------
    recorded
        Whether the days are replayed from the record. If not, they are sampled from the model.
    names
        The name of each fixed day. Empty where days are sampled without end.
    """

    def __init__(self, scenario: Scenario, split: str = "train", recorded: bool = False) -> None:
        checks.known_names("split", [split], SPLITS)
        record = scenario.record
        chosen = record.split(split) if record else range(0)
        self.split = split
        self.recorded = checks.flag("recorded", recorded) or (bool(chosen) and split != "train")
        if self.recorded:
            self._check_replayable(scenario, bool(chosen))

        start, end = window = scenario.settings.window
        sampler = build_sampler(scenario)
        if record and self.recorded:
            days = [day[(day["depart"] >= start) & (day["depart"] < end)] for day in map(record.day, chosen)]
            self._replay([record.days[day] for day in chosen], days, chosen.start, window, sampler)
        else:
            self._sample(most_trips(sampler, start, end), window, sampler)

    def _check_replayable(self, scenario: Scenario, has_days: bool) -> None:
        if not has_days:
            raise InputError(f"recorded=True, but {scenario.name!r} has no recorded days in {self.split!r}.")
        if scenario.settings.demand_scale != 1:
            raise InputError(
                f"demand_scale applies to sampled days, but the split {self.split!r} of {scenario.name!r} replays "
                "recorded ones. Use the split 'train', or a scenario without its record."
            )

    def _replay(
        self, names: list[str], days: list[Trips], first: int, window: tuple[int, int], sampler: Sampler
    ) -> None:
        self.names, self._most_trips = tuple(names), max(map(len, days))
        offsets = np.cumsum([0, *map(len, days)], dtype=np.int64)
        self.calendar = Calendar(
            *window, len(days), first, offsets, np.concatenate(days, dtype=TRIP), sampler
        )

    def _sample(self, most: int, window: tuple[int, int], sampler: Sampler) -> None:
        frozen = FROZEN_DAYS.get(self.split, range(0))
        self.names, self._most_trips = tuple(f"sampled-{day}" for day in frozen), most
        self.calendar = Calendar(
            *window, len(frozen), frozen.start, np.empty(0, np.int64), np.empty(0, TRIP), sampler
        )

    @property
    def daily_window(self) -> tuple[int, int]:
        """The part of a day in which riders ride, in seconds."""
        return self.calendar.start, min(self.calendar.end, DAY)

    def ticket(self, seed: int) -> Ticket:
        """Return the ticket of the day that a seed plays."""
        return (0, seed % len(self.names), 1) if self.names else (seed % 2**64, 0, 1)

    def distinct_ticket(self, seed: int, slot: int, slots: int) -> Ticket:
        """Return a ticket for one slot of a batch: its share of the fixed days, or a stream of its own."""
        if self.names:
            return 0, seed % len(self.names), slots
        return int.from_bytes(hashlib.sha256(f"{seed} {slot}".encode()).digest()[:8]), 0, 1

    def trip_buffers(self, count: int) -> Trips:
        """Return `count` rows, each with room for any of these days and its closing entry."""
        return np.zeros((count, self._most_trips + 1), TRIP)

    def trips(self, seed: int) -> Trips:
        """Return the trips that `reset(seed=seed)` plays."""
        return self.dealt(np.array([self.ticket(checks.whole("seed", seed, 0))], TICKET)[0])

    def dealt(self, ticket: np.void) -> Trips:
        trips = self.trip_buffers(1)[0]
        return np.asarray(trips[: deal_day(self.calendar, ticket, trips)])

    def following(self, ticket: np.void) -> np.void:
        following: np.void = ticket.copy()
        turn_to_next_day(self.calendar, following)
        return following

    def random(self, ticket: np.void) -> np.random.Generator:
        """Return a generator that belongs to the ticket's day."""
        return np.random.default_rng(ticket_key(self.calendar, ticket))


@inlined
def turn_to_next_day(calendar: Calendar, ticket: Struct) -> None:
    ticket.index += ticket.stride
    if calendar.fixed_days:
        ticket.index %= calendar.fixed_days


@inlined
def day_key(family: int, stream: int | np.uint64, index: int) -> np.uint64:
    return draw(draw(draw(family, 0), stream), index)


@inlined
def ticket_key(calendar: Calendar, ticket: Struct) -> np.uint64:
    """Return the key from which all of a sampled day is drawn."""
    return day_key(
        FROZEN if calendar.fixed_days else TRAIN, ticket.stream, calendar.first_frozen_day + ticket.index
    )


@inlined
def deal_day(calendar: Calendar, ticket: Struct, trips: Trips) -> int:
    """Write the ticket's trips, close them with `NEVER` and return their number."""
    if len(calendar.recorded_offsets) == 0:
        key = ticket_key(calendar, ticket)
        volume = day_volume(calendar.sampler, key)
        return sample_trips(calendar.sampler, key, volume, calendar.start, calendar.end, trips)

    first = calendar.recorded_offsets[ticket.index]
    count = int(calendar.recorded_offsets[ticket.index + 1] - first)
    for trip in range(count):
        trips[trip] = calendar.recorded_trips[first + trip]
    trips[count].depart = NEVER
    return count
