"""Choosing visits: the best gain per second, and the best loads along a route."""

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Float, inlined, kernel
from ..clock import QUARTER
from ..forecast.expected_loss import ExpectedLoss, Floats, losses_at
from ..simulator.city import City
from .costs import Costs
from .table import RENTALS, RETURNS, Losses, StationValues, Whole, between_quarters

Limits = Whole | tuple[int, int]  # the least and the greatest quantity

PICKUP, DELIVERY = 0, 1
BARRED = -1.0  # the promise of a station that cannot be visited


@inlined
def best_visit(
    city: City,
    costs: Costs,
    losses: Losses,
    bikes: int,
    load: int | None,
    kind: int,
    drive: float,
    fare: float,
) -> tuple[Float, int]:
    """Return the most that a `PICKUP` or `DELIVERY` gains per second of driving and handling, and the bikes it moves.

    `losses` are those of the station's fill levels. Without a `load`, the truck has room and bikes enough.
    """
    step, most = (1, bikes) if kind == PICKUP else (-1, len(losses) - 1 - bikes)
    most = min(most, city.truck_capacity)
    if load is not None:
        most = min(most, city.truck_capacity - load if kind == PICKUP else load)
    gain, seconds, rate, moved = -fare, drive, -np.inf, 0
    while moved < most:
        level = bikes - step * moved
        extra = losses[np.uint64(level)] - losses[np.uint64(level - step)] - costs.bike
        if load is not None:
            aboard = load + step * moved
            extra += costs.loads[np.uint64(aboard)] - costs.loads[np.uint64(aboard + step)]
        # Each bike gains less than the one before, so the first fall in the rate is final.
        if extra <= 0 or extra < rate * city.handling_seconds:
            break
        gain, seconds, moved = gain + extra, seconds + city.handling_seconds, moved + 1
        rate = gain / seconds
    return max(rate, 0.0), moved


@kernel
def visit_rates(
    city: City, values: StationValues, costs: Costs, bikes: Whole, now: int, drives: Floats, rates: Floats
) -> None:
    """Fill `rates[PICKUP or DELIVERY, station]`, for the fill levels to which the present flows lead."""
    quarter = between_quarters(values.flows, now)[0]
    before, after, table = values.flows[quarter], values.flows[quarter + 1], ExpectedLoss(*values[:2])
    for station in range(len(bikes)):
        drive = drives[station]
        inflow = after[RETURNS, station] - before[RETURNS, station]
        inflow -= after[RENTALS, station] - before[RENTALS, station]
        level = min(max(int(bikes[station] + inflow * drive / QUARTER + 0.5), 0), city.docks[station])
        losses = losses_at(table, now + int(drive), station)
        for kind in range(2):
            rate = best_visit(city, costs, losses, level, None, kind, max(drive, 1), 0.0)[0]
            rates[kind, station] = rate if now + drive < city.end else 0


@inlined
def sort_in(station: int, promise: Floats, best: Whole, count: int) -> int:
    """Add a station to a list by falling promise, and return its new length. A full list loses its last."""
    place = count
    while place > 0 and promise[np.uint64(best[place - 1])] < promise[station]:
        if place < len(best):
            best[place] = best[place - 1]
        place -= 1
    if place < len(best):
        best[place] = station
    return min(count + 1, len(best))


def handling_weights(city: City, patience: float) -> Floats:
    """Return the weight of a gain after each number of bikes has been handled. In `patience` it falls to 1/e."""
    return np.exp(-np.arange(city.truck_capacity + 1) * city.handling_seconds / patience)


@inlined
def values_before(gains: Floats, limits: Limits, weights: Floats, later: Floats, values: Floats) -> None:
    """From what each load is worth after a visit, find what it is worth before it.

    `gains` are by capacity + quantity, and `weights` are `handling_weights`.
    """
    count, steepest = len(later), 0.0
    for load in range(count):
        values[load] = later[load]
        steepest = max(steepest, abs(later[load] - later[max(load - 1, 0)]))
    for step, most in ((1, limits[1]), (-1, -limits[0])):
        for bikes in range(1, most + 1):
            gain, weight = gains[count - 1 + step * bikes], weights[bikes]
            if gain < gains[count - 1 + step * (bikes - 1)] - steepest:
                break  # Nothing later makes up for this bike.
            before, after = values[bikes * (step < 0) :], later[bikes * (step > 0) :]
            for load in range(count - bikes):
                value = gain + weight * after[load]
                before[load] = value if value > before[load] else before[load]


@inlined
def best_quantity(
    gains: Floats, limits: Limits, weights: Floats, later: Floats, load: int, weight: float
) -> tuple[int, float]:
    """Return the best quantity for one load and its value, where the loads after it are worth `weight * later`."""
    capacity, chosen, best = len(later) - 1, 0, weight * later[load]
    for quantity in range(max(limits[0], -load), min(limits[1], capacity - load) + 1):
        value = gains[capacity + quantity] + weights[abs(quantity)] * weight * later[load + quantity]
        if value > best:
            chosen, best = quantity, value
    return chosen, best


@kernel
def move_bikes(table: ExpectedLoss, now: int, limit: int, price: float, bikes: NDArray[np.int32]) -> int:
    """Move the best single bike between stations while it gains more than `price`. Return how many were moved."""
    for moved in range(limit):
        giver, taker, giving, taking = 0, 0, -np.inf, -np.inf
        for station in range(len(bikes)):
            losses, level = losses_at(table, now, station), bikes[station]
            if level > 0 and losses[level] - losses[level - 1] > giving:
                giver, giving = station, losses[level] - losses[level - 1]
            if level < len(losses) - 1 and losses[level] - losses[level + 1] > taking:
                taker, taking = station, losses[level] - losses[level + 1]
        # Losses are convex, so if one station is the best on both sides, no move gains.
        if giver == taker or giving + taking <= price + 1e-4:
            return moved
        bikes[giver] -= 1
        bikes[taker] += 1
    return limit
