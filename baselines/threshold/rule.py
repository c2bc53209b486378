"""The dispatchers' rule, compiled so that its settings can be tried on many days."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Int, inlined, kernel
from bss_gym.simulator.budget import Accounts
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.simulator.trailers import load_range
from bss_gym.simulator.trucks import is_taken


class Thresholds(NamedTuple):
    """For each station, in bikes and in free docks alike."""

    margins: NDArray[np.int32]
    aims: NDArray[np.int32]
    terms: Any = None  # of a budget, or of swaps


def rule_for(docks: NDArray[np.int32], margin: float, aim: float) -> Thresholds:
    margins, aims = (
        np.minimum(np.rint(share * docks).clip(min=1), docks // 2).astype(np.int32) for share in (margin, aim)
    )
    return Thresholds(margins, np.maximum(aims, margins))


@kernel
def choose_truck_order(city: City, rule: Thresholds, state: State) -> tuple[int, int]:
    """Bring this station to its aim. With no more to do, make an empty or a full truck fit for the others."""
    truck, quantity = state.trucks[state.clock.truck], 0
    if state.stations[truck.station].closures == 0:
        bikes = state.bikes[truck.station]
        quantity = bikes - _within_aims(city, rule, truck.station, bikes)
        lack_bikes, lack_docks = _needs(city, rule, state, False)
        beyond_half = bikes - city.docks[truck.station] // 2
        if truck.load == 0 and lack_bikes and beyond_half > 0:
            quantity = beyond_half
        if truck.load == city.truck_capacity and lack_docks and beyond_half < 0:
            quantity = beyond_half
        quantity = min(max(quantity, -truck.load), city.truck_capacity - truck.load)
    return quantity, _stop(city, rule, state, truck.load + quantity)


@kernel
def choose_budget_order(city: City, rule: Thresholds, state: State, accounts: Accounts) -> tuple[int, int]:
    """The environment cuts what the budget does not allow."""
    return choose_truck_order(city, rule, state)


@kernel
def choose_trailer_order(city: City, rule: Thresholds, state: State) -> tuple[int, int]:
    """A trailer leaves half full, as far as that keeps its station at the aim."""
    trailer = state.trucks[state.clock.truck]
    bikes, (fewest, most) = state.bikes[trailer.station], load_range(city, state, trailer)
    load = bikes - _within_aims(city, rule, trailer.station, bikes - city.truck_capacity // 2)
    load = min(max(load, fewest), most)
    return load, _stop(city, rule, state, load)


@inlined
def _within_aims(city: City, rule: Thresholds, station: int, bikes: int) -> Int:
    return min(max(bikes, rule.aims[station]), city.docks[station] - rule.aims[station])


@inlined
def _needs(city: City, rule: Thresholds, state: State, unclaimed: bool) -> tuple[bool, bool]:
    """Return whether some open station lacks bikes, and whether one lacks docks."""
    lack_bikes = lack_docks = False
    for station in range(len(state.bikes)):
        few = state.bikes[station] < rule.margins[station]
        many = city.docks[station] - state.bikes[station] < rule.margins[station]
        in_need = (few or many) and state.stations[station].closures == 0
        if in_need and not (unclaimed and is_taken(state, station)):
            lack_bikes, lack_docks = lack_bikes or few, lack_docks or many
    return lack_bikes, lack_docks


@inlined
def _stop(city: City, rule: Thresholds, state: State, load: int) -> Int:
    """A truck that can help none of the stations in need first fetches bikes, or gets rid of some."""
    lack_bikes, lack_docks = _needs(city, rule, state, True)
    can_help = (lack_bikes and load > 0) or (lack_docks and load < city.truck_capacity)
    here = nearest = state.trucks[state.clock.truck].station
    for station in range(len(state.bikes)):
        bikes, docks, margin = state.bikes[station], city.docks[station], rule.margins[station]
        if can_help:
            wanted = (bikes < margin and load > 0) or (docks - bikes < margin and load < city.truck_capacity)
        else:
            wanted = (lack_bikes and bikes > docks // 2 + 1) or (lack_docks and bikes < docks // 2 - 1)
        nearer = nearest == here or city.travel_seconds[here, station] < city.travel_seconds[here, nearest]
        if wanted and nearer and state.stations[station].closures == 0 and not is_taken(state, station):
            nearest = station
    return nearest
