"""What each quantity gains at a station, as a mean over the fill levels that the truck may find."""

import math

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, inlined, kernel

from ..featurizer import Floats
from .outlook import RENTALS, RETURNS, between_quarters, flow
from .situation import Scratch, Situation
from .terrain import Terrain


@kernel
def weigh_visit(
    terrain: Terrain,
    seen: Situation,
    scratch: Scratch,
    station: int,
    time: int,
    gains: Floats,
    limits: NDArray[np.int64],
) -> None:
    """Fill the gains by quantity, between the limits that this finds for it."""
    city, weights, flows, now = terrain.city, terrain.weights, seen.outlook.flows, seen.state.clock.now
    capacity, docks = city.truck_capacity, city.docks[station]
    gains[capacity] = limits[0] = limits[1] = 0
    if time >= city.end:
        return
    rentals = seen.volume * flow(flows, RENTALS, station, now, time)
    returns = seen.volume * flow(flows, RETURNS, station, now, time)
    mean = min(max(scratch.bikes[station] + returns - rentals, 0.0), docks)
    level, spread = int(mean + 0.5), weights.spread * math.sqrt(max(rentals + returns, 0.0))
    limits[0], limits[1] = -min(docks - level, capacity), min(level, capacity)

    slopes, centre = scratch.slopes[:docks], mean + weights.shift * seen.shifts[station]
    _find_slopes(terrain, seen, station, time, slopes)
    price = weights.least_gain + terrain.handling_cost
    for taken in range(1, limits[1] + 1):
        gains[capacity + taken] = (
            gains[capacity + taken - 1] + _mean_slope(slopes, centre - taken, spread) - price
        )
    for brought in range(-limits[0]):
        extra = -_mean_slope(slopes, centre + brought, spread) - price
        gains[capacity - brought - 1] = gains[capacity - brought] + extra


@inlined
def _find_slopes(terrain: Terrain, seen: Situation, station: int, time: int, slopes: Floats) -> None:
    """Fill what one more bike adds to the loss at each level."""
    losses, first = seen.outlook.losses, terrain.offsets[station]
    quarter, share = between_quarters(seen.outlook.flows, time)
    before, after = losses[quarter, first:], losses[quarter + 1, first:]
    for level in range(len(slopes)):
        slope = before[level + 1] - before[level]
        slopes[level] = slope + share * (after[level + 1] - after[level] - slope)


@inlined
def _mean_slope(slopes: Floats, level: float, spread: float) -> Float:
    sides = _slope_at(slopes, level - spread) + _slope_at(slopes, level + spread)
    return 0.5 * _slope_at(slopes, level) + 0.25 * sides


@inlined
def _slope_at(slopes: Floats, level: float) -> Float:
    """Beyond empty and full, the last slope goes on."""
    level = min(max(level, 0.0), len(slopes) - 1.0)
    below = np.uint64(level)
    above = min(below + np.uint64(1), np.uint64(len(slopes) - 1))
    return slopes[below] + (level - below) * (slopes[above] - slopes[below])
