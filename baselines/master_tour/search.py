"""The search over tours: cooling, and a price of money that steers it to the budget or the service level."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from bss_gym import checks
from bss_gym._jit.compiled import fixed_types

from .annealing import Prices, anneal, fleet_euros
from .network import Floats, Network, Node, Rides
from .plan import Tour
from .solution import Solution, empty_solution

# Between rounds the clock is read and Ctrl-C is heard.
ROUNDS, LONGEST_ROUND = 400, 50_000
# The first and last temperature, and price of a bike of excess. A low price lets tours change. For one day it ends so
# high that no excess stays, since the flows must then be right. Shared tours must be hotter to move at all.
ONE_DAY, SEVERAL_DAYS = ((0.25, 0.03), (0.7, 2.5)), ((0.35, 0.05), (0.3, 1.0))
# What handling one bike weighs, in trips, and how fast that changes from round to round
CHEAPEST, USUAL, DEAREST, STEERING = 0.004, 0.3, 2.0, 0.05
ITERATIONS_PER_TRIP, FEWEST_ITERATIONS, MOST_ITERATIONS = 5_000, 100_000, 15_000_000
SECONDS_AN_ITERATION = 1e-7

_anneal = fixed_types(anneal)

# A tour with its quantities, as (days, nodes). A stop's bikes count at its last node.
LoadedTour = tuple[Tour, Floats]


def checked_iterations(iterations: object) -> int:
    return checks.whole("iterations", iterations, 0, 2**40)


def usual_iterations(days: list[Rides]) -> int:
    return min(max(ITERATIONS_PER_TRIP * sum(map(len, days)), FEWEST_ITERATIONS), MOST_ITERATIONS)


def even_schedule(iterations: int) -> Iterator[tuple[float, int]]:
    rounds = max(ROUNDS, iterations // LONGEST_ROUND)
    return (((done + 1) / rounds, math.ceil(iterations / rounds)) for done in range(rounds))


def search(
    network: Network,
    days: list[Rides],
    vehicles: int,
    most_lost: float,
    saving: bool,
    schedule: Iterable[tuple[float, int]],
    seed: int,
) -> list[LoadedTour]:
    """Find tours that lose little on these days.

    With `saving`, cost is cut as far as `most_lost` allows. Without, the search ends once it loses no more.
    `schedule` gives each round's progress from 0 to 1, and its iterations.
    """
    if not vehicles or not any(map(len, days)):
        return []
    solution, random = empty_solution(network, days, vehicles), np.random.default_rng(seed)
    trip_weight = float(np.concatenate(days)["weight"].mean())
    bike_euros = max(network.bike_euros.min(), network.arc_euros.mean(), 1e-9)
    bike_price = USUAL if saving or network.budget < math.inf else CHEAPEST
    (hot, cold), (cheap, dear) = ONE_DAY if len(days) == 1 else SEVERAL_DAYS
    for progress, iterations in schedule:
        in_trips = hot * (cold / hot) ** progress, cheap + (dear - cheap) * progress, bike_price / bike_euros
        prices = Prices(*(trip_weight * float(each) for each in in_trips))
        _anneal(network, solution, prices, int(random.integers(2**63)), iterations)

        totals = solution.days
        excess = totals["excess"] + (totals["needs"] - network.bikes).clip(min=0)
        enough = (totals["lost"] + trip_weight * excess).mean() <= most_lost + 1e-6
        affordable = fleet_euros(network, solution) + totals["handling_euros"].mean() <= network.budget
        if enough and affordable and not saving:
            break
        bike_price *= math.exp(STEERING if enough or not affordable else -STEERING)
        bike_price = min(max(bike_price, CHEAPEST), DEAREST)
    used = [at for at in range(vehicles) if solution.quantities[at, :, : solution.lengths[at]].any()]
    return [_tour(network, solution, vehicle) for vehicle in used]


def _tour(network: Network, solution: Solution, vehicle: int) -> LoadedTour:
    stops = [Node(*stop) for stop in solution.stops[vehicle, : solution.lengths[vehicle]].tolist()]
    # The vehicle stays in the depot until it has just the time to fill up at its first stop.
    depot, first = stops[:2]
    filling = math.ceil(network.capacity / max(network.arc_bikes[first.place, first.place], 1))
    leaves = max(first.time - network.arc_periods[depot.place, first.place] - filling, 0)
    nodes = [Node(depot.place, time) for time in range(leaves + 1)]
    for previous, stop in pairwise([nodes[-1], *stops[1:]]):
        arrival = previous.time + network.arc_periods[previous.place, stop.place]
        nodes += [Node(stop.place, time) for time in range(arrival, stop.time + 1)]
    quantities = np.zeros((len(solution.days), len(nodes)))
    quantities[:, [nodes.index(stop) for stop in stops]] = solution.quantities[vehicle, :, : len(stops)]
    return tuple(nodes), quantities
