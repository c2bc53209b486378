"""Simulated annealing at one temperature. Its energy counts lost trips, excess bikes and euros."""

from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import inlined, kernel
from bss_gym.days.draws import below, draw, exponential

from .moves import change_loads, change_stops, copy_tour, fit_loads, tour_euros
from .network import Network
from .solution import ADD, TAKE_OUT, Solution, book_ride, exchange_rides, rebalance, rebook_tour, settle

# The places of an iteration's draws in its stream. Those below ten belong to its move.
RISE_DRAW, VEHICLE_DRAW, DAY_DRAW, MOVE_DRAW = range(10, 14)
KIND_DRAW, DROPPING_DRAW, SERVING_DRAW = range(3)
SERVE, DROP, SERVE_AND_DROP = RIDE_MOVES = tuple(range(3))


class Prices(NamedTuple):
    """In lost trips, as is the temperature."""

    temperature: float
    excess: float  # of a bike
    euro: float


@kernel
def anneal(network: Network, solution: Solution, prices: Prices, stream: int, iterations: int) -> None:
    days = len(solution.days)
    for iteration in range(iterations):
        key = draw(draw(stream, 0), iteration)
        allowed_rise = prices.temperature * exponential(draw(key, RISE_DRAW))
        day = below(draw(key, DAY_DRAW), days)
        # A change of stops costs as much as one of loads or trips on every day.
        move = below(draw(key, MOVE_DRAW), 2 * days + 1)
        if move < days:
            _try_rides(network, solution, prices, day, key, allowed_rise)
        else:
            _try_tour(network, solution, prices, day, move == days, key, allowed_rise)


@inlined
def _try_rides(
    network: Network, solution: Solution, prices: Prices, day: int, key: np.uint64, allowed_rise: float
) -> None:
    """Drop a served trip, serve a dropped one, or do both."""
    totals, rides = solution.days[day], solution.rides[day]
    kind = below(draw(key, KIND_DRAW), len(RIDE_MOVES))
    drops = kind != SERVE and totals.dropped < totals.rides
    serves = kind != DROP and totals.dropped > 0
    dropping = totals.dropped + below(draw(key, DROPPING_DRAW), totals.rides - totals.dropped)
    serving = below(draw(key, SERVING_DRAW), totals.dropped)

    lost_before = totals.lost
    if drops:
        book_ride(solution, day, rides[dropping], TAKE_OUT)
    if serves:
        book_ride(solution, day, rides[serving], ADD)
    keep = rebalance(network, solution, (allowed_rise + lost_before - totals.lost) / prices.excess)
    if drops and keep:
        exchange_rides(rides, dropping, totals.dropped)
        totals.dropped += 1
    elif drops:
        book_ride(solution, day, rides[dropping], ADD)
    if serves and keep:
        totals.dropped -= 1
        exchange_rides(rides, serving, totals.dropped)
    elif serves:
        book_ride(solution, day, rides[serving], TAKE_OUT)
    settle(solution, keep)


@inlined
def _try_tour(
    network: Network,
    solution: Solution,
    prices: Prices,
    day: int,
    new_stops: bool,
    key: np.uint64,
    allowed_rise: float,
) -> None:
    """Change a copy of one vehicle's tour: its stops on all days, or else its loads on this one."""
    trial = vehicles = len(solution.lengths) - 1
    vehicle = below(draw(key, VEHICLE_DRAW), vehicles)
    days = range(len(solution.days)) if new_stops else range(day, day + 1)
    copy_tour(solution, vehicle, trial, days)
    if change_stops(network, solution, key) if new_stops else change_loads(solution, day, key):
        _accept_or_reject(network, solution, prices, vehicle, days, allowed_rise * len(days))


@inlined
def _accept_or_reject(
    network: Network, solution: Solution, prices: Prices, vehicle: int, days: range, allowed_rise: float
) -> None:
    """Give the vehicle the tour under trial, unless that breaks the budget or raises the energy too far."""
    trial = len(solution.lengths) - 1
    driving = tour_euros(network, solution, trial) - tour_euros(network, solution, vehicle)
    if driving > 0 and network.budget < np.inf and fleet_euros(network, solution) + driving > network.budget:
        return
    euros = driving * len(days)
    for day in days:
        fit_loads(network, solution, day)
        euros += rebook_tour(network, solution, vehicle, trial, day)
    keep = rebalance(network, solution, (allowed_rise - prices.euro * euros) / prices.excess)
    if keep:
        copy_tour(solution, trial, vehicle, days)
    else:
        for day in days:
            rebook_tour(network, solution, trial, vehicle, day)
    settle(solution, keep)


@kernel
def fleet_euros(network: Network, solution: Solution) -> float:
    """Return the cost without handling. The search pays for every vehicle, used or not."""
    euros = 0.0
    for vehicle in range(len(solution.lengths) - 1):
        euros += network.vehicle_euros + tour_euros(network, solution, vehicle)
    return euros
