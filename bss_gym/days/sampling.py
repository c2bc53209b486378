"""Sampling trips from the demand model, already in order of departure."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Float, inlined
from ..clock import QUARTER, QUARTERS
from ..scenario.demand import PART_OF_QUARTER
from ..scenario.model import Scenario
from ..scenario.record import Trips
from .draws import alias_table, below, draw, exponential, pick

# The departure time of the entry that closes a day's trips.
NEVER = 2**31 - 1
DRAWS_PER_TRIP = 3


class Sampler(NamedTuple):
    """The demand model in the form that compiled code draws from."""

    quarter_trips: NDArray[np.float64]  # (quarters,): mean departures of the whole city
    quarter_parts: NDArray[np.int64]  # (quarters,)
    volumes: NDArray[np.float32]
    origins: NDArray[np.void]  # alias table with a row of stations for each quarter
    routes: NDArray[np.void]  # alias table with the model's rows of routes
    route_offsets: NDArray[np.int64]
    route_destinations: NDArray[np.int16]
    route_seconds: NDArray[np.int32]
    ride_spread: NDArray[np.float32]


def build_sampler(scenario: Scenario) -> Sampler:
    demand = scenario.demand
    return Sampler(
        quarter_trips=scenario.rates.sum(axis=1),
        quarter_parts=PART_OF_QUARTER.astype(np.int64),
        volumes=demand.volumes.copy(),
        origins=alias_table(demand.rates.ravel(), np.arange(QUARTERS + 1) * len(scenario.stations)),
        routes=alias_table(demand.route_weights, demand.route_offsets),
        route_offsets=demand.route_offsets.copy(),
        route_destinations=demand.route_destinations.copy(),
        route_seconds=demand.route_seconds.copy(),
        ride_spread=demand.ride_spread.copy(),
    )


def poisson_ceiling(mean: float) -> int:
    """Return a number that a Poisson count exceeds with a probability below 1e-20."""
    return int(mean + 10 * math.sqrt(mean) + 50)


def most_trips(sampler: Sampler, start: int, end: int) -> int:
    """Return a ceiling on the trips of a sampled window."""
    mean = sampler.quarter_trips[start // QUARTER : math.ceil(end / QUARTER)].sum() * sampler.volumes.max()
    return poisson_ceiling(mean)


@inlined
def day_volume(sampler: Sampler, key: np.uint64) -> Float:
    return sampler.volumes[below(draw(key, QUARTERS), len(sampler.volumes))]


@inlined
def sample_trips(sampler: Sampler, key: np.uint64, volume: float, start: int, end: int, trips: Trips) -> int:
    """Write the trips that depart in `[start, end)`, close them with `NEVER` and return their number.

    Each quarter hour has its own stream, so that every window cuts from the same day.
    """
    stations = len(sampler.origins) // QUARTERS
    count = 0
    for quarter in range(start // QUARTER, (end + QUARTER - 1) // QUARTER):
        mean_gap = QUARTER / (sampler.quarter_trips[quarter] * volume)  # infinite where nobody rides
        stream, drawn = draw(key, quarter), 0
        first_row = sampler.quarter_parts[quarter] * stations
        first_origin = quarter * stations
        time = exponential(draw(stream, drawn)) * mean_gap
        while time < QUARTER and count < len(trips) - 1:
            depart = quarter * QUARTER + int(time)
            bits = draw(stream, drawn + 1)
            origin = pick(sampler.origins, first_origin, first_origin + stations, bits) - first_origin
            row = np.uint64(first_row + origin)
            first, stop = sampler.route_offsets[row], sampler.route_offsets[row + np.uint64(1)]
            route = np.uint64(pick(sampler.routes, first, stop, draw(stream, drawn + 2)))
            destination = sampler.route_destinations[route]

            drawn += DRAWS_PER_TRIP
            bits = draw(stream, drawn)
            time += exponential(bits) * mean_gap
            spread = sampler.ride_spread[
                int(destination == origin), below(bits, sampler.ride_spread.shape[1])
            ]
            trip = trips[count]
            trip.depart, trip.origin, trip.destination = depart, origin, destination
            trip.arrive = depart + max(int(sampler.route_seconds[route] * spread), 1)
            count += start <= depart < end
    trips[count].depart = NEVER
    return count


@inlined
def sample_on_day(sampler: Sampler, key: np.uint64, midnight: int, start: int, end: int, trips: Trips) -> int:
    """Do what `sample_trips` does, for the day that begins at `midnight`, with a volume of its own."""
    count = sample_trips(sampler, key, day_volume(sampler, key), start - midnight, end - midnight, trips)
    for index in range(count):
        trips[index].depart += midnight
        trips[index].arrive += midnight
    return count
