"""Which stations are worth a visit, and what it gains with the fill levels that the truck may find."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import inlined, kernel
from bss_gym.clock import QUARTER
from bss_gym.forecast.expected_loss import ExpectedLoss, Floats, losses_at
from bss_gym.forecast.flows import Flows
from bss_gym.simulator.city import City

NEGLIGIBLE, MOST_EVENTS = 1e-4, 50.0
# What a bike costs on top if a plan counts on it, or on its dock, and it is not there
SHORTFALL = 0.1


class Outlook(NamedTuple):
    flows: Flows
    losses: ExpectedLoss
    bike_cost: float
    km_cost: float


@kernel
def visit_rates(
    city: City,
    outlook: Outlook,
    bikes: NDArray[np.int64],
    now: int,
    drives: Floats,
    price: float,
    rates: Floats,
) -> None:
    """Fill the gains per second of a pickup and of a delivery at each station, as (2, stations).

    `price` is what it is worth besides to get a bike onto the truck, or off it.
    """
    flows, quarter = outlook.flows, min(now // QUARTER, len(outlook.flows.rentals) - 1)
    for station in range(len(bikes)):
        rates[0, station] = rates[1, station] = 0
        if now + drives[station] >= city.end:
            continue
        losses = losses_at(outlook.losses, now + int(drives[station]), station)
        drift = (
            (flows.returns[quarter, station] - flows.rentals[quarter, station]) * drives[station] / QUARTER
        )
        level = min(max(int(bikes[station] + drift + 0.5), 0), len(losses) - 1)
        for way, step, most in ((0, 1, level), (1, -1, len(losses) - 1 - level)):
            for moved in range(1, min(most, city.truck_capacity) + 1):
                gain = losses[level] - losses[level - step * moved] + moved * (price - outlook.bike_cost)
                rate = gain / (max(drives[station], 1) + moved * city.handling_seconds)
                if rate <= rates[way, station]:
                    break
                rates[way, station] = rate


def new_scratch(city: City) -> Floats:
    """Return room for `visit_gains`: three rows of any station's levels, with a truckload more at each end."""
    return np.zeros((3, city.docks.max() + 1 + 2 * city.truck_capacity))


@kernel
def visit_gains(
    outlook: Outlook,
    stations: NDArray[np.int64],
    bikes: NDArray[np.int64],
    now: int,
    gains: Floats,
    scratch: Floats,
) -> None:
    """Fill `gains[place, quarters from now, capacity + quantity]`. `scratch` is from `new_scratch`."""
    capacity, offsets = gains.shape[2] // 2, outlook.losses.offsets
    for place, station in enumerate(stations):
        levels = offsets[station + 1] - offsets[station]
        chances, term, losses = scratch[0, :levels], scratch[1, :levels], scratch[2, : levels + 2 * capacity]
        chances[:] = 0
        chances[bikes[station]] = 1
        for step in range(gains.shape[1]):
            time = now + step * QUARTER
            if step:
                out = _between(outlook.flows.rentals, time - QUARTER, station)
                back = _between(outlook.flows.returns, time - QUARTER, station)
                pieces = math.ceil((out + back) / MOST_EVENTS)
                for _ in range(pieces):
                    _step_on(out / pieces, back / pieces, chances, term)
            _widened_losses(outlook.losses, time, station, capacity, losses)
            _expect_gains(chances, losses, outlook.bike_cost, gains[place, step])


@inlined
def _between(table: NDArray[np.floating], time: int, column: int) -> float:
    """Read a table of quarters at any time. It is zero beyond its end."""
    quarter, share = time // QUARTER, time % QUARTER / QUARTER
    first = table[quarter, column] if quarter < len(table) else 0.0
    return float(first + share * ((table[quarter + 1, column] if quarter + 1 < len(table) else 0.0) - first))


@inlined
def _step_on(rentals: float, returns: float, chances: Floats, term: Floats) -> None:
    """Turn the chances of the fill levels before a period into those after it."""
    events, full = rentals + returns, len(chances) - 1
    rent, give_back, weight = rentals / events, returns / events, math.exp(-events)
    for bikes in range(full + 1):
        term[bikes] = chances[bikes]
        chances[bikes] *= weight
    remaining, count = 1 - weight, 0
    while remaining > NEGLIGIBLE:
        count += 1
        weight *= events / count
        remaining -= weight
        from_below = rent * term[0]
        for bikes in range(full + 1):
            from_above = rent * term[bikes + 1] if bikes < full else give_back * term[full]
            from_below, term[bikes] = give_back * term[bikes], from_below + from_above
            chances[bikes] += weight * term[bikes]


@inlined
def _widened_losses(table: ExpectedLoss, time: int, station: int, capacity: int, losses: Floats) -> None:
    """Let the losses rise on for a truckload beyond empty and full."""
    full = len(losses) - capacity - 1
    for level in range(capacity, full + 1):
        losses[level] = _between(table.values, time, table.offsets[station] + level - capacity)
    below = max(losses[capacity] - losses[min(capacity + 1, full)], 0) + SHORTFALL
    above = max(losses[full] - losses[max(full - 1, capacity)], 0) + SHORTFALL
    for beyond in range(1, capacity + 1):
        losses[capacity - beyond], losses[full + beyond] = (
            losses[capacity] + beyond * below,
            losses[full] + beyond * above,
        )


@inlined
def _expect_gains(chances: Floats, losses: Floats, bike_cost: float, gains: Floats) -> None:
    capacity = len(gains) // 2
    gains[:] = 0
    for level in range(len(chances)):
        chance = chances[level]
        if chance > NEGLIGIBLE:
            for index in range(len(gains)):
                gains[index] += chance * (
                    losses[capacity + level] - losses[np.uint64(2 * capacity + level - index)]
                )
    for index in range(len(gains)):
        gains[index] -= bike_cost * abs(index - capacity)
