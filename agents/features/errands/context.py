"""The features of the whole city, which belong to no load and no stop."""

import math

from bss_gym._jit.compiled import inlined
from bss_gym.clock import DAY, HOUR, MINUTE, WORKDAYS
from bss_gym.simulator.timetable import shift_end

from ..featurizer import Features
from ..scales import SPAN, scaled
from .columns import (
    ABOARD,
    CAPACITY,
    COARSE_BURDEN,
    DAY_COSINE,
    DAY_SINE,
    DOCKED,
    EPISODE_ENDING,
    FINE_BURDEN,
    FLEET,
    FLEET_LOAD,
    FLOW_MINUTES,
    HANDLING,
    HANDLING_COST,
    KM_COST,
    RATE_ON_OFFER,
    RIDING,
    SHIFT_ENDING,
    SHIFT_LEFT,
    TRIPS,
    USUAL_STOP,
    VOLUME,
    WEEKEND,
)
from .outlook import RENTALS, flow
from .situation import Scratch, Situation
from .terrain import Terrain


@inlined
def describe_city(
    terrain: Terrain, seen: Situation, scratch: Scratch, rate: float, burden: float, features: Features
) -> None:
    """`rate` is what the best visits gain in a second, and `burden` what the stations' neglect costs in a quarter."""
    now, trucks, stations = seen.state.clock.now, len(seen.state.trucks), len(scratch.bikes)
    _describe_time(terrain, seen, features)
    _describe_fleet(terrain, seen, features)
    docked, docks = scratch.bikes.sum(), terrain.offsets[stations] - stations
    features[VOLUME], features[DOCKED] = min(2 * seen.volume - 2, 3), 8 * docked / docks - 4
    features[RIDING] = 8 * seen.state.clock.riding / docks
    features[RATE_ON_OFFER] = scaled(rate * SPAN)
    features[FINE_BURDEN], features[COARSE_BURDEN] = scaled(burden / trucks), min(burden / (5 * trucks), 4)
    for span, minutes in enumerate(FLOW_MINUTES):
        trips = (
            seen.volume * flow(seen.outlook.flows, RENTALS, stations, now, now + minutes * MINUTE) / trucks
        )
        features[TRIPS + span] = 3 * trips / (trips + 3 * minutes)


@inlined
def _describe_time(terrain: Terrain, seen: Situation, features: Features) -> None:
    city, now = terrain.city, seen.state.clock.now
    left = shift_end(city.timetable, seen.state.clock.truck, now, city.end) - now
    features[SHIFT_LEFT], features[SHIFT_ENDING] = min(left / (8 * HOUR), 2), 2 * HOUR / (HOUR + 2 * left)
    features[EPISODE_ENDING] = 8 * HOUR / (4 * HOUR + city.end - now)
    features[DAY_SINE], features[DAY_COSINE] = math.sin(math.tau * now / DAY), math.cos(math.tau * now / DAY)
    features[WEEKEND] = now // DAY >= WORKDAYS


@inlined
def _describe_fleet(terrain: Terrain, seen: Situation, features: Features) -> None:
    city, state = terrain.city, seen.state
    trucks, capacity = len(state.trucks), city.truck_capacity
    features[ABOARD] = 2 * state.trucks[state.clock.truck].load / capacity - 1
    for index in range(trucks):
        truck = state.trucks[index]
        features[FLEET_LOAD] += (2 * (truck.load + truck.pending) / capacity - 1) / trucks
    features[FLEET], features[CAPACITY] = 1 / trucks, 3 * capacity / (capacity + 20) - 1.5
    features[HANDLING] = min(city.handling_seconds / MINUTE, 3)
    features[USUAL_STOP] = min(terrain.stop_seconds / SPAN, 3)
    features[KM_COST] = min(10 * terrain.km_cost, 3)
    features[HANDLING_COST] = min(10 * terrain.handling_cost, 3)
