"""A start solution by simulated annealing. It is feasible in every variant, and the solver's fallback.

The model has very many plans that are almost optimal, and most leave stations exactly empty or full.
A small term for such close calls picks one that also holds up against random demand.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import inlined, kernel
from bss_gym.days.draws import below, draw, uniform

from ..windows.schedule import USUAL_CAUTION, Caution, Demand, Fleet, Schedule, after_riders
from .problem import Floats, Ints, Plan, Problem, Variant

BIKE_WEIGHT = 0.002
HOT, COLD = 0.5, 0.003
LARGEST_CHANGE = 8
SECONDS_AN_ITERATION = 3e-8
# No plan of Liang's may count on a bike or a dock that is not there.
MISS_COST = 1e4


def as_schedule(
    problem: Problem, variant: Variant, plan: Plan, caution: Caution
) -> tuple[Demand, Fleet, Schedule]:
    """Return a problem and a plan as the annealing and the windows take them."""
    timed = variant.time_constraints != "none"
    fleet = Fleet(
        problem.truck_capacity,
        plan.truck_loads,
        problem.handling_seconds * timed,
        problem.travel_seconds,
        problem.time_at_work().T.copy(),
        problem.drive_factors().T.copy() * timed,
        drives_last=True,
    )
    rentals, returns = problem.rentals.T.copy(), problem.returns.T.copy()
    demand = Demand(rentals, returns, problem.docks, plan.bikes, caution, MISS_COST)
    return demand, fleet, Schedule(plan.stations.T.copy(), plan.quantities.T.copy())


def annealed_plan(problem: Problem, iterations: int, seed: int, caution: Caution = USUAL_CAUTION) -> Plan:
    stations = np.tile(problem.truck_stations, (len(problem.rentals), 1))
    standing = Plan(stations, np.zeros_like(stations), problem.truck_loads, problem.bikes)
    demand, fleet, schedule = as_schedule(problem, Variant(), standing, caution)
    count = len(problem.docks)
    _anneal(demand, fleet, _Solution(*schedule, schedule.taken(count), np.zeros(count)), iterations, seed)
    return replace(standing, stations=schedule.stations.T, quantities=schedule.quantities.T)


class _Solution(NamedTuple):
    stations: Ints  # (trucks, periods)
    quantities: Ints  # (trucks, periods)
    taken: Ints  # (stations, periods): what all trucks load
    costs: Floats  # (stations,)


@kernel
def _anneal(demand: Demand, fleet: Fleet, solution: _Solution, iterations: int, seed: int) -> None:
    """Each move rewrites two visits of one truck, which may be the same."""
    trucks, periods = solution.stations.shape
    for station in range(len(demand.docks)):
        solution.costs[station] = _station_cost(demand, solution, station)
    temperature, cooling = HOT, (COLD / HOT) ** (1 / max(iterations, 1))
    for iteration in range(iterations):
        temperature *= cooling
        key = draw(draw(seed, 0), iteration)
        truck = below(draw(key, 0), trucks)
        first, second = below(draw(key, 1), periods), below(draw(key, 2), periods)
        stations, quantities = solution.stations[truck], solution.quantities[truck]
        old = stations[first], quantities[first], stations[second], quantities[second]
        new = _propose(demand, key, old)
        if (first == 0 and new[0] != old[0]) or (second == 0 and new[2] != old[2]):
            continue
        if first == second:
            new = new[0], new[1], new[0], new[1]
        _visit(solution, truck, first, new[0], new[1])
        _visit(solution, truck, second, new[2], new[3])
        touched = old[0], old[2], new[0], new[2]
        if _truck_is_feasible(fleet, solution, truck):
            handled = abs(new[1]) + abs(new[3]) - abs(old[1]) - abs(old[3])
            rise = BIKE_WEIGHT * handled + _cost_change(demand, solution, touched)
            if rise < -temperature * np.log(uniform(draw(key, 3))):
                for station in touched:
                    solution.costs[station] = _station_cost(demand, solution, station)
                continue
        _visit(solution, truck, first, old[0], old[1])
        _visit(solution, truck, second, old[2], old[3])


@inlined
def _propose(demand: Demand, key: np.uint64, old: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    here, load_here, there, load_there = old
    other = below(draw(key, 4), len(demand.docks))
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
def _truck_is_feasible(fleet: Fleet, solution: _Solution, truck: int) -> bool:
    stations, load, periods = solution.stations[truck], fleet.loads[truck], solution.stations.shape[1]
    for period in range(periods):
        quantity = solution.quantities[truck, period]
        load += quantity
        usual = fleet.travel_seconds[stations[period], stations[min(period + 1, periods - 1)]]
        seconds = abs(quantity) * fleet.handling_seconds + int(usual * fleet.traffic[truck, period] + 0.5)
        if not 0 <= load <= fleet.capacity or seconds > fleet.seconds[truck, period]:
            return False
    return True


@inlined
def _cost_change(demand: Demand, solution: _Solution, touched: tuple[int, ...]) -> float:
    change = 0.0
    for place, station in enumerate(touched):
        counted = False
        for earlier in range(place):
            counted |= touched[earlier] == station
        if not counted:
            change += _station_cost(demand, solution, station) - solution.costs[station]
    return change


@kernel
def _station_cost(demand: Demand, solution: _Solution, station: int) -> float:
    """Return the lost demand and the close calls, or infinity if a truck finds too few bikes or docks."""
    bikes, docks, cost = float(demand.bikes[station]), demand.docks[station], 0.0
    for period in range(solution.taken.shape[1]):
        bikes -= solution.taken[station, period]
        if not 0 <= bikes <= docks:
            return np.inf
        bikes, loss = after_riders(demand, station, period, bikes)
        cost += loss
    return cost
