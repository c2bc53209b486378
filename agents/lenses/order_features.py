"""What an agent knows of each load, of the most promising stops, and of the whole city."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.compiled import inlined, kernel
from bss_gym.simulator.state import State, select

from .lens import Flags
from .order_columns import CITY_FEATURES, HORIZON_HOURS, LOAD_FEATURES, STOP_FEATURES
from .order_context import describe_city
from .order_loads import add_load_sequels, describe_loads
from .order_stops import STOPS, Scratch, add_stop_sequels, describe_stops
from .order_tables import Features, Stations, Tables
from .order_visits import list_stops

__all__ = [
    "CITY_FEATURES",
    "HORIZON_HOURS",
    "LOAD_FEATURES",
    "STOPS",
    "STOP_FEATURES",
    "Given",
    "Scratch",
    "Sights",
    "Tables",
    "describe",
]


class Given(NamedTuple):
    """What an episode shows beside its state. Each array has a leading axis of episodes."""

    allowed: Flags
    forecasts: Features
    seconds_left: NDArray[np.int64]  # in the waiting truck's working day


class Sights(NamedTuple):
    """Each array has a leading axis of episodes."""

    loads: Features  # (capacity + 1, columns): a row for each load that the truck could leave with
    stops: Features  # (STOPS, columns)
    context: Features
    stations: Stations  # (STOPS,): the station of each stop, with the present one first
    masks: Flags  # (capacity + 1 + STOPS,)


@kernel
def describe(
    tables: Tables, states: State, given: Given, chosen: Flags, scratch: Scratch, sights: Sights
) -> None:
    """Fill the chosen episodes' sights, which hold zeros. Afterwards their trucks' pending bikes have moved."""
    allowed, forecasts, left = given
    loads = sights.loads.shape[1]
    quantities = allowed.shape[1] - states.bikes.shape[1]
    for index in range(len(allowed)):
        if not chosen[index]:
            continue
        state = select(states, index)
        load_masks, stop_masks = sights.masks[index, :loads], sights.masks[index, loads:]
        load_rows, stop_rows = sights.loads[index], sights.stops[index]

        _mask_loads(state, allowed[index], quantities - loads, load_masks)
        load = describe_loads(tables, state, load_masks, load_rows)

        allowed_stations = allowed[index, quantities:]
        listed = list_stops(tables, state, load, allowed_stations, scratch.promise, sights.stations[index])
        stations = sights.stations[index, :listed]
        _mask_stops(allowed_stations, stations, stop_masks)
        best_rate = describe_stops(tables, state, load, stations, forecasts[index], scratch, stop_rows)

        add_load_sequels(tables.city.truck_capacity, scratch.rates[:listed], load_masks, load_rows)
        add_stop_sequels(tables.city, stations, scratch.rates, stop_rows)

        _move_pending_bikes(state)
        describe_city(tables, state, best_rate, left[index], sights.context[index])


@inlined
def _mask_loads(state: State, allowed: Flags, no_bikes: int, masks: Flags) -> None:
    """`no_bikes` is the place of a quantity of 0 in the environment's mask."""
    aboard = state.trucks[state.clock.truck].load
    for load in range(len(masks)):
        masks[load] = allowed[no_bikes + load - aboard]


@inlined
def _mask_stops(allowed_stations: Flags, stations: Stations, masks: Flags) -> None:
    for stop, station in enumerate(stations):
        masks[stop] = allowed_stations[station]


@inlined
def _move_pending_bikes(state: State) -> None:
    for index in range(len(state.trucks)):
        truck = state.trucks[index]
        state.bikes[truck.station] -= truck.pending
