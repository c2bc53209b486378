"""A start solution by simulated annealing. It is feasible in every variant, and the solver's fallback.

The model has very many plans that are almost optimal, and most leave stations exactly empty or full.
A small term for such close calls picks one that also holds up against random demand.
"""

from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import inlined, kernel
from bss_gym.days.draws import below, draw, uniform

from ..windows.schedule import USUAL_CAUTION, Caution, close_calls
from .problem import Floats, Ints, Plan, Problem

BIKE_WEIGHT = 0.002
HOT, COLD = 0.5, 0.003
LARGEST_CHANGE = 8
SECONDS_AN_ITERATION = 3e-8


class _Data(NamedTuple):
    seconds: Ints  # (periods, trucks)
    traffic: Floats  # (periods, trucks)
    rentals: Floats  # (stations, periods)
    returns: Floats  # (stations, periods)
    docks: Ints
    bikes: Ints
    capacity: int
    loads: Ints
    travel_seconds: Ints
    handling_seconds: int
    caution: Caution


class _Solution(NamedTuple):
    stations: Ints  # (trucks, periods)
    quantities: Ints  # (trucks, periods)
    taken: Ints  # (stations, periods): what all trucks load
    costs: Floats  # (stations,)


def annealed_plan(problem: Problem, iterations: int, seed: int, caution: Caution = USUAL_CAUTION) -> Plan:
    periods = len(problem.rentals)
    data = _Data(
        problem.time_at_work().copy(),
        problem.drive_factors().copy(),
        problem.rentals.T.copy(),
        problem.returns.T.copy(),
        problem.docks,
        problem.bikes,
        problem.truck_capacity,
        problem.truck_loads,
        problem.travel_seconds,
        problem.handling_seconds,
        caution,
    )
    stations = np.repeat(problem.truck_stations[:, None], periods, axis=1)
    solution = _Solution(
        stations, np.zeros_like(stations), np.zeros(data.rentals.shape, np.int64), np.zeros(len(data.docks))
    )
    _anneal(data, solution, iterations, seed)
    return Plan(solution.stations.T, solution.quantities.T, problem.truck_loads, problem.bikes)


@kernel
def _anneal(data: _Data, solution: _Solution, iterations: int, seed: int) -> None:
    """Each move rewrites two visits of one truck, which may be the same."""
    trucks, periods = solution.stations.shape
    for station in range(len(data.docks)):
        solution.costs[station] = _station_cost(data, solution, station)
    heat, cooling = HOT, (COLD / HOT) ** (1 / max(iterations, 1))
    for iteration in range(iterations):
        heat *= cooling
        key = draw(draw(seed, 0), iteration)
        truck, first, second = (
            below(draw(key, 0), trucks),
            below(draw(key, 1), periods),
            below(draw(key, 2), periods),
        )
        stations, quantities = solution.stations[truck], solution.quantities[truck]
        old = stations[first], quantities[first], stations[second], quantities[second]
        new = _propose(data, key, old)
        if (first == 0 and new[0] != old[0]) or (second == 0 and new[2] != old[2]):
            continue
        if first == second:
            new = new[0], new[1], new[0], new[1]
        _visit(solution, truck, first, new[0], new[1])
        _visit(solution, truck, second, new[2], new[3])
        touched = old[0], old[2], new[0], new[2]
        if _truck_is_feasible(data, solution, truck):
            handled = abs(new[1]) + abs(new[3]) - abs(old[1]) - abs(old[3])
            rise = BIKE_WEIGHT * handled + _cost_change(data, solution, touched)
            if rise < -heat * np.log(uniform(draw(key, 3))):
                for station in touched:
                    solution.costs[station] = _station_cost(data, solution, station)
                continue
        _visit(solution, truck, first, old[0], old[1])
        _visit(solution, truck, second, old[2], old[3])


@inlined
def _propose(data: _Data, key: np.uint64, old: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    here, load_here, there, load_there = old
    other = below(draw(key, 4), len(data.docks))
    change = below(draw(key, 5), 2 * LARGEST_CHANGE + 1) - LARGEST_CHANGE
    kind = below(draw(key, 6), 6)
    if kind == 0:
        return other, load_here, there, load_there
    if kind == 1:
        return here, load_here + change, there, load_there
    if kind == 2:
        return there, load_there, here, load_here
    if kind == 3:
        return other, change, there, load_there + load_here - change
    return here, load_here + change // 2, there, load_there - change // 2


@inlined
def _visit(solution: _Solution, truck: int, period: int, station: int, quantity: int) -> None:
    solution.taken[solution.stations[truck, period], period] -= solution.quantities[truck, period]
    solution.stations[truck, period], solution.quantities[truck, period] = station, quantity
    solution.taken[station, period] += quantity


@inlined
def _truck_is_feasible(data: _Data, solution: _Solution, truck: int) -> bool:
    stations, load, periods = solution.stations[truck], data.loads[truck], len(data.seconds)
    for period in range(periods):
        quantity = solution.quantities[truck, period]
        load += quantity
        usual = data.travel_seconds[stations[period], stations[min(period + 1, periods - 1)]]
        drive = int(usual * data.traffic[period, truck] + 0.5)
        if (
            not 0 <= load <= data.capacity
            or abs(quantity) * data.handling_seconds + drive > data.seconds[period, truck]
        ):
            return False
    return True


@inlined
def _cost_change(data: _Data, solution: _Solution, touched: tuple[int, ...]) -> float:
    change = 0.0
    for place, station in enumerate(touched):
        counted = False
        for earlier in range(place):
            counted |= touched[earlier] == station
        if not counted:
            change += _station_cost(data, solution, station) - solution.costs[station]
    return change


@kernel
def _station_cost(data: _Data, solution: _Solution, station: int) -> float:
    """Return the lost demand and the close calls, or infinity if a truck finds too few bikes or docks."""
    bikes, docks, cost = float(data.bikes[station]), data.docks[station], 0.0
    for period in range(len(data.seconds)):
        bikes -= solution.taken[station, period]
        if not 0 <= bikes <= docks:
            return np.inf
        rentals, returns = data.rentals[station, period], data.returns[station, period]
        wanted = bikes + returns - rentals
        bikes = min(max(wanted, 0), docks)
        cost += abs(wanted - bikes) + close_calls(data.caution, bikes, docks, rentals, returns)
    return cost
