"""Small problems of tour planning, and an independent check of their plans."""

import numpy as np
import pytest

from bss_gym.tours.arrays import Weights
from bss_gym.tours.problem import TourProblem


def random_problem(seed, stations=8, vehicles=3, budget=90, under_way=False):
    """Whole minutes, so that stops often coincide with each other and with turns of the demand."""
    random = np.random.default_rng(seed)
    docks, capacities = random.integers(4, 16, stations), random.integers(2, 9, vehicles)
    demand = np.pad(random.normal(0, 3, (stations, 3)).cumsum(axis=1), ((0, 0), (1, 0)))
    travel = random.integers(2, 5, (stations + 1, stations + 1)) * 5
    starts = (
        (random.integers(0, 4, (vehicles, stations)) * 5, random.integers(0, capacities + 1))
        if under_way
        else ()
    )
    levels = random.integers(0, docks + 1, (2, stations))
    return TourProblem(
        docks,
        *levels,
        demand,
        travel,
        capacities,
        budget,
        Weights(1.5, 1, 0.01, 0.001),
        *starts,
        priorities=random.random(stations) if under_way else None,
    )


def checked_objective(problem, plan):
    """Confirm every constraint, and compute objective (1) on a grid of tenths of a minute."""
    depot, under_way, minutes, loads_at = len(problem.docks), problem.start_loads is not None, 0, {}
    for vehicle, tour in enumerate(plan.tours):
        here, time, aboard = depot, 0, problem.start_loads[vehicle] if under_way else 0
        for station, minute, load in tour:
            assert station != here
            time += (
                problem.start_minutes[vehicle, station]
                if under_way and here == depot
                else problem.travel_minutes[here, station]
            )
            here, aboard = station, aboard + load
            assert minute == pytest.approx(time)
            assert 0 <= aboard <= problem.capacities[vehicle]
            loads_at.setdefault(round(time, 6), []).append((station, load))
        if tour and not under_way:
            time += problem.travel_minutes[here, depot]
            assert aboard == 0
        assert time <= problem.budget_minutes + 1e-6
        minutes += time

    knots = np.linspace(0, problem.budget_minutes, problem.demand.shape[1])
    grid = np.unique(
        np.concatenate([np.arange(0, problem.budget_minutes, 0.1), knots, list(loads_at)]).round(6)
    )
    demand = np.array([np.interp(grid, knots, row) for row in problem.demand]).T
    bikes, unfulfilled = problem.bikes.copy(), 0
    for time, step in zip(grid, np.diff(demand, axis=0, prepend=0), strict=True):
        wanted = bikes - step
        bikes = wanted.clip(0, problem.docks)
        unfulfilled += abs(wanted - bikes).sum()
        for station, load in loads_at.get(time, ()):
            bikes[station] -= load
            assert -1e-5 <= bikes[station] <= problem.docks[station] + 1e-5
    handled = sum(abs(stop.load) for tour in plan.tours for stop in tour)
    return np.dot(
        problem.weights,
        [
            unfulfilled,
            (abs(bikes - problem.targets) * (1 if problem.priorities is None else problem.priorities)).sum(),
            handled,
            minutes,
        ],
    )
