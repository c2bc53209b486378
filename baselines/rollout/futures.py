"""Imagined futures: coming trips, and ends for the rides under way, all drawn from the demand model."""

from typing import NamedTuple

import numpy as np

from bss_gym.clock import HOUR
from bss_gym.compiled import inlined, kernel
from bss_gym.days.draws import below, draw
from bss_gym.days.sampling import Sampler, day_volume, most_trips, sample_trips
from bss_gym.days.splits import LOOKAHEAD, day_key
from bss_gym.scenario.model import Scenario
from bss_gym.scenario.record import TRIP, Trips
from bss_gym.simulator.city import City
from bss_gym.simulator.riding import pack_ride, push_ride
from bss_gym.simulator.state import State, copy_state, opening_states, select

# Rides under way are drawn from the imagined trips of the time just past.
LOOK_BACK = HOUR
TRIES_PER_RIDE = 30
# A day's own draws have small indices.
RIDE_DRAWS = 1_000


class Futures(NamedTuple):
    states: State  # the present, with imagined rides under way
    trips: Trips  # (futures, room)


def new_futures(scenario: Scenario, sampler: Sampler, count: int, seconds: int) -> Futures:
    """Return room for `count` futures of that length, at any time of the day."""
    start, end = scenario.settings.window
    room = max(
        most_trips(sampler, max(hour - LOOK_BACK, start), min(hour + HOUR + seconds, end))
        for hour in range(start, end, HOUR)
    )
    return Futures(opening_states(scenario, count), np.zeros((count, room + 1), TRIP))


@kernel
def imagine(
    city: City, sampler: Sampler, present: State, riding: int, until: int, stream: int, futures: Futures
) -> None:
    """Draw every future up to `until`. `present` has no rides, and `riding` says how many to add."""
    now = present.clock.now
    for future in range(len(futures.trips)):
        key, trips, state = (
            day_key(LOOKAHEAD, stream, future),
            futures.trips[future],
            select(futures.states, future),
        )
        sample_trips(sampler, key, day_volume(sampler, key), max(now - LOOK_BACK, city.start), until, trips)
        copy_state(present, state)
        while trips[state.clock.next_trip].depart < now:
            state.clock.next_trip += 1
        _add_rides(city, key, trips, riding, state)


@inlined
def _add_rides(city: City, key: np.uint64, trips: Trips, riding: int, state: State) -> None:
    departed = state.clock.next_trip
    for attempt in range(TRIES_PER_RIDE * riding if departed else 0):
        index = below(draw(key, RIDE_DRAWS + attempt), departed)
        if trips[index].arrive > state.clock.now:
            ride = pack_ride(min(trips[index].arrive, city.end), index, trips[index].destination)
            push_ride(state.rides, state.clock, ride)
            if state.clock.riding == riding:
                break
