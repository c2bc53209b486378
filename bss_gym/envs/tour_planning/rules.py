"""The compiled side of tour planning: beginning, adding a stop, and observing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit.compiled import Bool, Struct, inlined, kernel
from ...days.splits import Calendar, random_key, turn_to_next_day
from ...tours.arrays import DELIVERY, PICKUP, TRIAL, Instance, Tours, select_instance, select_tours
from ...tours.events import ROUNDING, follow, movable, prepare
from ...tours.instances import Region, cut_instance
from ...tours.trials import (
    accept,
    add_stop,
    clear_trial,
    copy_route,
    derive_loads,
    evaluate,
    node,
    schedule,
)
from ..base.steps import Masks
from ..trips.features import Features, squash

FILL, TARGET, SIZE, PICKS_UP, DELIVERS, SLACK, AVOIDABLE, MOVABLE, DRIVE, HOME = STATION_FEATURES = tuple(
    range(10)
)
ABOARD, TIME_LEFT, VEHICLES_LEFT = VEHICLE_FEATURES = tuple(range(3))
# A time of this length is observed as one half.
TIME_SCALE = 10.0

TALLY = np.dtype([("objective", np.float64), ("improvement", np.float64)], align=True)


class World(NamedTuple):
    calendar: Calendar
    region: Region


class Episodes(NamedTuple):
    day_keys: NDArray[np.void]
    instances: Instance
    tours: Tours
    members: NDArray[np.int64]  # (episodes, stations): each station's index in the city
    vehicle: NDArray[np.int64]  # (episodes,): whose tour is being planned


class Observed(NamedTuple):
    stations: Features
    vehicle: Features


@kernel
def begin(world: World, episodes: Episodes, index: int, next_day: bool) -> None:
    if next_day:
        turn_to_next_day(world.calendar, episodes.day_keys[index])
    instance = select_instance(episodes.instances, index)
    cut_instance(
        world.region, random_key(world.calendar, episodes.day_keys[index]), instance, episodes.members[index]
    )
    prepare(instance, select_tours(episodes.tours, index))
    episodes.vehicle[index] = 0


@inlined
def is_over(world: World, episodes: Episodes, index: int) -> Bool:
    return episodes.vehicle[index] == len(world.region.capacities)


@inlined
def play(world: World, episodes: Episodes, index: int, station: int, tally: Struct) -> None:
    """Add a stop. The last action, and any stop that does not fit, ends the tour."""
    instance, tours = select_instance(episodes.instances, index), select_tours(episodes.tours, index)
    vehicle, before = episodes.vehicle[index], tours.totals[0].objective
    added = False
    if station < len(instance.stations):
        copy_route(tours, vehicle)
        add_stop(tours, vehicle, station)
        added = evaluate(instance, tours) < np.inf
    if added:
        accept(tours)
    else:
        clear_trial(tours)
        episodes.vehicle[index] += 1
    tally.objective = tours.totals[0].objective
    tally.improvement = before - tally.objective


@inlined
def observe(world: World, episodes: Episodes, index: int, observed: Observed, mask: Masks) -> None:
    """Show the vehicle after its last stop, with all that it could pick up so far still aboard."""
    instance, tours = select_instance(episodes.instances, index), select_tours(episodes.tours, index)
    count, vehicles = len(instance.stations), len(instance.vehicles)
    vehicle = min(episodes.vehicle[index], vehicles - 1)
    copy_route(tours, vehicle)
    schedule(instance, tours, vehicle)
    aboard, capacity = derive_loads(instance, tours, vehicle), instance.vehicles[vehicle].capacity
    stops = tours.routes[TRIAL, vehicle].stops
    here, time = (
        node(instance, tours, vehicle, stops - 1),
        tours.stops[TRIAL, vehicle, stops - 1].time if stops else 0.0,
    )

    observed.vehicle[ABOARD] = aboard / capacity
    observed.vehicle[TIME_LEFT] = 1 - time / instance.budget
    observed.vehicle[VEHICLES_LEFT] = 1 - episodes.vehicle[index] / vehicles
    for station in range(count):
        facts, features = instance.stations[station], observed.stations[station]
        drive, home = instance.travel[here, station], instance.travel[station, count]
        mask[station] = time + drive + home <= instance.budget + ROUNDING
        course = follow(instance, tours, station, vehicle, min(time + drive, instance.budget))
        features[FILL], features[TARGET] = facts.bikes / facts.docks, facts.target / facts.docks
        features[SIZE] = squash(facts.docks, capacity)
        features[PICKS_UP], features[DELIVERS] = facts.kind == PICKUP, facts.kind == DELIVERY
        features[SLACK] = squash(max(course.slack, 0.0), capacity)
        features[AVOIDABLE] = squash(max(course.avoidable, 0.0), capacity)
        features[MOVABLE] = movable(instance, station, vehicle, aboard, course) / capacity
        features[DRIVE] = squash(drive, TIME_SCALE) if station != here else 0
        features[HOME] = squash(home, TIME_SCALE)
    clear_trial(tours)


@inlined
def select_observed(batch: Observed, index: int) -> Observed:
    return Observed(batch.stations[index], batch.vehicle[index])
