"""Imagined futures: coming trips, and ends for the rides under way, all drawn from the demand model."""

from typing import NamedTuple

import numpy as np

from .._jit.compiled import inlined, kernel
from ..clock import DAY, HOUR
from ..days.draws import below, draw
from ..days.sampling import Sampler, most_trips, sample_on_day
from ..days.splits import LOOKAHEAD, stream_key
from ..scenario.record import TRIP, Trips
from ..simulator.city import City
from ..simulator.riding import pack_ride, push_ride
from ..simulator.state import State, copy_state, opening_states, select
from .forecast import Forecast

# Rides under way are drawn from the imagined trips of the time just past.
LOOK_BACK = HOUR
TRIES_PER_RIDE = 30
# A day's own draws have small indices.
TOMORROW_DRAW, RIDE_DRAWS = 999, 1_000


class Futures(NamedTuple):
    states: State  # the present, with imagined rides under way
    trips: Trips  # (futures, most trips + 1)


def new_futures(forecast: Forecast, count: int, seconds: int) -> Futures:
    """Return blank arrays for `count` futures of that length, at any time of the episode."""
    start, end = forecast.window
    spans = (
        (max(hour - LOOK_BACK, start), min(hour + HOUR + seconds, end)) for hour in range(start, end, HOUR)
    )
    most = max(
        sum(
            most_trips(forecast.sampler(day), max(first - day * DAY, 0), min(last - day * DAY, DAY))
            for day in range(first // DAY, (last - 1) // DAY + 1)
        )
        for first, last in spans
    )
    return Futures(opening_states(forecast.models[0], count), np.zeros((count, most + 1), TRIP))


@kernel
def imagine(
    city: City,
    today: Sampler,
    tomorrow: Sampler,
    present: State,
    riding: int,
    until: int,
    stream: int,
    futures: Futures,
) -> None:
    """Draw every future up to `until`. `present` has no rides, and `riding` says how many to add."""
    now = present.clock.now
    midnight = now // DAY * DAY
    since, next_midnight = max(now - LOOK_BACK, city.start, midnight), midnight + DAY
    for future in range(len(futures.trips)):
        key = stream_key(LOOKAHEAD, stream, future)
        trips, state = futures.trips[future], select(futures.states, future)
        count = sample_on_day(today, key, midnight, since, min(until, next_midnight), trips)
        if until > next_midnight:
            sample_on_day(
                tomorrow, draw(key, TOMORROW_DRAW), next_midnight, next_midnight, until, trips[count:]
            )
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
