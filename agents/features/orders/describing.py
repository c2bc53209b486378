"""What an agent knows of each load, of the most promising stops, and of the whole city."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import inlined, threadsafe
from bss_gym._jit.threads import Share
from bss_gym.simulator.state import State, select

from ..featurizer import Features, Flags
from .context import describe_city
from .loads import add_load_sequels, describe_loads
from .stops import Scratch, add_stop_sequels, describe_stops
from .tables import Stations, Tables, present_of
from .visits import list_stops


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
    shifts: NDArray[np.int64]  # what turns a load into the action's index of its quantity


@threadsafe
def describe(
    share: Share, scratch: Scratch, tables: Tables, states: State, given: Given, chosen: Flags, sights: Sights
) -> None:
    """Fill the chosen episodes' sights, which hold zeros. Afterwards their trucks' pending bikes have moved."""
    allowed, forecasts, left = given
    loads = sights.loads.shape[1]
    quantities = allowed.shape[1] - states.bikes.shape[1]
    for index in range(share.first, share.stop):
        if not chosen[index]:
            continue
        state = select(states, index)
        present = present_of(tables, state.clock.now)
        load_masks, stop_masks = sights.masks[index, :loads], sights.masks[index, loads:]
        load_rows, stop_rows = sights.loads[index], sights.stops[index]

        sights.shifts[index] = shift = quantities - loads - state.trucks[state.clock.truck].load
        for load in range(loads):
            load_masks[load] = allowed[index, shift + load]
        load = describe_loads(tables, state, present, load_masks, load_rows)

        allowed_stations = allowed[index, quantities:]
        listed = list_stops(
            tables, state, load, allowed_stations, scratch.promise, scratch.with_load, sights.stations[index]
        )
        stations = sights.stations[index, :listed]
        _mask_stops(allowed_stations, stations, stop_masks)
        best_rate = describe_stops(
            tables, state, present, load, stations, forecasts[index], scratch, stop_rows
        )

        add_load_sequels(scratch.with_bikes, load_masks, load_rows)
        add_stop_sequels(tables.city, stations, scratch, stop_rows)

        _move_pending_bikes(state)
        describe_city(tables, state, present, best_rate, left[index], sights.context[index])


@inlined
def _mask_stops(allowed_stations: Flags, stations: Stations, masks: Flags) -> None:
    """A truck that can go nowhere else stays, and the environment sends it home."""
    any_allowed = False
    for stop, station in enumerate(stations):
        masks[stop] = allowed_stations[station]
        any_allowed |= masks[stop]
    masks[0] |= not any_allowed


@inlined
def _move_pending_bikes(state: State) -> None:
    for index in range(len(state.trucks)):
        truck = state.trucks[index]
        state.bikes[truck.station] -= truck.pending
