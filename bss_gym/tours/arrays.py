"""An instance and its tours as the arrays that compiled code works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import pasted

Structs = NDArray[np.void]

STATION = np.dtype(
    [
        ("docks", np.float64),
        ("bikes", np.float64),
        ("target", np.float64),
        ("priority", np.float64),  # a factor on its deviation from the target
        ("need", np.float64),  # no fewer bikes than trucks could usefully move
        ("kind", np.int32),  # PICKUP, DELIVERY or 0
        ("segments", np.int32),
    ],
    align=True,
)
VEHICLE = np.dtype([("capacity", np.int64), ("load", np.int64)], align=True)
# The end of a monotone segment of demand, or a vehicle's stop. `demand` is cumulated up to `time`.
EVENT = np.dtype(
    [("time", np.float64), ("demand", np.float64), ("load", np.int32), ("vehicle", np.int32)], align=True
)
STOP = np.dtype([("time", np.float64), ("station", np.int32), ("load", np.int32)], align=True)
ROUTE = np.dtype([("minutes", np.float64), ("stops", np.int32), ("handled", np.int32)], align=True)
TOTALS = np.dtype([("objective", np.float64), ("trial", np.float64), ("touched", np.int64)], align=True)

PICKUP, DELIVERY = 1, -1
# Tours have two layers: the present ones, and a trial that holds only what a move changes.
PRESENT, TRIAL = 0, 1


class Weights(NamedTuple):
    """Of objective (1): for each unfulfilled demand, bike off target, bike handled and minute."""

    unfulfilled: float = 1.0
    balance: float = 1.0
    load: float = 1e-5
    time: float = 1e-5


class Instance(NamedTuple):
    """One instance, or many when every array has a leading axis. Times are minutes."""

    budget: float
    return_empty: bool
    weights: Weights
    stations: Structs  # (stations,) of STATION
    demand: NDArray[np.float64]  # (stations, steps + 1): cumulated at equal steps of the budget
    ends: Structs  # (stations, steps) of EVENT
    # From each station and then each vehicle's start, to each station and then the end of the tour.
    travel: NDArray[np.float64]  # (stations + vehicles, stations + 1)
    vehicles: Structs  # (vehicles,) of VEHICLE


class Tours(NamedTuple):
    """The tours of one instance, or of many when every array has a leading axis."""

    totals: Structs  # (1,) of TOTALS
    routes: Structs  # (layers, vehicles) of ROUTE
    stops: Structs  # (layers, vehicles, most stops) of STOP
    changed: NDArray[np.bool_]  # (vehicles,): the trial has its own route
    visits: Structs  # (layers, stations, most visits) of EVENT, in order of time
    visit_counts: NDArray[np.int64]  # (layers, stations)
    costs: NDArray[np.float64]  # (layers, stations)
    layer: NDArray[np.int64]  # (stations,): TRIAL where the trial has touched the station
    touched: NDArray[np.int64]  # (stations,): the first `totals.touched` are those stations


def new_instances(
    count: int, stations: int, vehicles: int, steps: int, budget: float, return_empty: bool, weights: Weights
) -> Instance:
    facts = np.zeros((count, stations), STATION)
    facts["priority"] = 1
    return Instance(
        float(budget),
        return_empty,
        weights,
        facts,
        np.zeros((count, stations, steps + 1)),
        np.zeros((count, stations, steps), EVENT),
        np.zeros((count, stations + vehicles, stations + 1)),
        np.zeros((count, vehicles), VEHICLE),
    )


def new_tours(count: int, stations: int, vehicles: int, most_stops: int) -> Tours:
    """A route can hold two tours, since a move is written before it is checked."""
    return Tours(
        np.zeros((count, 1), TOTALS),
        np.zeros((count, 2, vehicles), ROUTE),
        np.zeros((count, 2, vehicles, 2 * most_stops + 2), STOP),
        np.zeros((count, vehicles), np.bool_),
        # A vehicle cannot stop at one station twice in a row.
        np.zeros((count, 2, stations, vehicles * (most_stops // 2 + 1)), EVENT),
        np.zeros((count, 2, stations), np.int64),
        np.zeros((count, 2, stations)),
        np.zeros((count, stations), np.int64),
        np.zeros((count, stations), np.int64),
    )


@pasted
def select_instance(many: Instance, at: int) -> Instance:
    return Instance(
        many.budget,
        many.return_empty,
        many.weights,
        many.stations[at],
        many.demand[at],
        many.ends[at],
        many.travel[at],
        many.vehicles[at],
    )


@pasted
def select_tours(many: Tours, at: int) -> Tours:
    return Tours(
        many.totals[at],
        many.routes[at],
        many.stops[at],
        many.changed[at],
        many.visits[at],
        many.visit_counts[at],
        many.costs[at],
        many.layer[at],
        many.touched[at],
    )
