"""What each quantity gains at a station, as a mean over the fill levels that the truck may find."""

import math

import numpy as np

from .._jit.compiled import inlined, kernel
from ..clock import QUARTER
from ..forecast.expected_loss import MAX_EVENTS_A_PIECE, Floats
from ..simulator.city import City
from .table import RENTALS, RETURNS, StationValues, Whole, flow, read_between

NEGLIGIBLE = 1e-4
# What a bike costs on top if a plan counts on it, or on its dock, and it is not there
SHORTFALL = 0.1
# The rows of the scratch array
LOSSES, FOUND, CHAIN, TERM = range(4)


def new_scratch(city: City) -> Floats:
    """Each row holds any station's fill levels, and up to two truckloads beyond each end."""
    return np.zeros((TERM + 1, city.docks.max() + 1 + 4 * city.truck_capacity))


@inlined
def gains_on_arrival(
    values: StationValues,
    station: int,
    time: int,
    bike_cost: float,
    shortfall: float | None,
    gains: Floats,
    scratch: Floats,
) -> None:
    """Fill `gains[capacity + quantity]`, given each level's probability in `scratch[FOUND, capacity + level]`.

    Beyond empty and full the losses keep their slope. With a `shortfall` they rise there by at least that much.
    """
    capacity, first, losses = len(gains) // 2, values.offsets[station], scratch[LOSSES]
    empty, full = 2 * capacity, 2 * capacity + values.offsets[station + 1] - first - 1
    read_between(values.losses, time, first, losses[empty : full + 1])
    below, above = losses[empty] - losses[min(empty + 1, full)], losses[full] - losses[max(full - 1, empty)]
    if shortfall is not None:
        below, above = max(below, 0) + shortfall, max(above, 0) + shortfall
    lower, upper, when_empty, when_full = losses[:empty], losses[full + 1 :], losses[empty], losses[full]
    for place in range(empty):
        lower[place], upper[place] = when_empty + (empty - place) * below, when_full + (place + 1) * above
    gains[:] = 0
    for place in range(full + 1):
        probability = scratch[FOUND, place]
        if probability > 0:
            loss = losses[capacity + place]
            for index in range(len(gains)):
                gains[index] += probability * (loss - losses[np.uint64(empty + place - index)])
    for index in range(len(gains)):
        gains[index] -= bike_cost * abs(index - capacity)


@inlined
def find_around(level: float, spread: float, docks: int, capacity: int, scratch: Floats) -> None:
    """A quick model of the level that is found: its mean, and with half that probability a `spread` to either side."""
    found = scratch[FOUND, : docks + 1 + 2 * capacity]
    found[:] = 0
    for point, probability in ((level - spread, 0.25), (level, 0.5), (level + spread, 0.25)):
        place = min(max(capacity + point, 0.0), len(found) - 1.0)
        below = min(int(place), len(found) - 2)
        found[below] += probability * (below + 1 - place)
        found[below + 1] += probability * (place - below)


@kernel
def gains_by_quarter(
    values: StationValues,
    bike_cost: float,
    stations: Whole,
    bikes: Whole,
    now: int,
    gains: Floats,
    scratch: Floats,
) -> None:
    """Fill `gains[place, quarters from now, capacity + quantity]`. The levels follow the forecast's Markov chain."""
    capacity = gains.shape[2] // 2
    for place, station in enumerate(stations):
        levels = values.offsets[station + 1] - values.offsets[station]
        chain, term = scratch[CHAIN, :levels], scratch[TERM, :levels]
        chain[:] = scratch[FOUND, :] = 0
        chain[bikes[station]] = 1
        for step in range(gains.shape[1]):
            time = now + step * QUARTER
            if step:
                out = flow(values.flows, RENTALS, station, time - QUARTER, time)
                back = flow(values.flows, RETURNS, station, time - QUARTER, time)
                pieces = math.ceil((out + back) / MAX_EVENTS_A_PIECE)
                for _ in range(pieces):
                    _step_on(out / pieces, back / pieces, chain, term)
            for level in range(levels):
                scratch[FOUND, capacity + level] = chain[level] * (chain[level] > NEGLIGIBLE)
            gains_on_arrival(values, station, time, bike_cost, SHORTFALL, gains[place, step], scratch)


@inlined
def _step_on(rentals: float, returns: float, probabilities: Floats, term: Floats) -> None:
    """Turn the probabilities of the fill levels before a period into those after it."""
    events, full = rentals + returns, len(probabilities) - 1
    rent, give_back, weight = rentals / events, returns / events, math.exp(-events)
    for bikes in range(full + 1):
        term[bikes] = probabilities[bikes]
        probabilities[bikes] *= weight
    remaining, count = 1 - weight, 0
    while remaining > NEGLIGIBLE:
        count += 1
        weight *= events / count
        remaining -= weight
        from_below = rent * term[0]
        for bikes in range(full + 1):
            from_above = rent * term[bikes + 1] if bikes < full else give_back * term[full]
            from_below, term[bikes] = give_back * term[bikes], from_below + from_above
            probabilities[bikes] += weight * term[bikes]
