"""A day's plan as the papers' models share it, and what it costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, fixed_types, inlined, kernel

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

DRIVING = -1


class Caution(NamedTuple):
    """A close call is a rider who meets a station within so many bikes of empty or full."""

    margin: float
    weight: float  # of one at the very limit, in lost riders


NO_CAUTION, USUAL_CAUTION = Caution(1.0, 0.0), Caution(5.0, 0.1)


class Demand(NamedTuple):
    """The plan's objective is lost demand, close calls and missed bikes."""

    rentals: Floats  # (stations, periods)
    returns: Floats  # (stations, periods)
    docks: Ints
    bikes: Ints
    caution: Caution
    miss_cost: float  # for each bike or dock that a truck counts on and does not find


class Fleet(NamedTuple):
    capacity: int
    loads: Ints  # (trucks,) at the start
    handling_seconds: int
    travel_seconds: Ints
    seconds: Ints  # (trucks, periods) at work
    traffic: Floats  # (trucks, periods)
    # Liang's truck handles bikes and then drives, within one period. Otherwise it drives first, for any number.
    drives_last: bool


class Schedule(NamedTuple):
    """Bikes are handled before each period's riders."""

    stations: Ints  # (trucks, periods), or DRIVING
    quantities: Ints  # (trucks, periods)

    def taken(self, stations: int) -> Ints:
        """Return what all trucks load, as (stations, periods)."""
        taken = np.zeros((stations, self.stations.shape[1]), np.int64)
        stops = np.nonzero(self.stations != DRIVING)
        np.add.at(taken, (self.stations[stops], stops[1]), self.quantities[stops])
        return taken


@inlined
def after_riders(demand: Demand, station: int, period: int, bikes: float) -> tuple[Float, Float]:
    """Return a station's bikes after a period, and the cost of that period's lost riders and close calls."""
    rentals, returns = demand.rentals[station, period], demand.returns[station, period]
    docks, caution, wanted = demand.docks[station], demand.caution, bikes + returns - rentals
    bikes = min(max(wanted, 0), docks)
    nearly_empty = max(1 - bikes / caution.margin, 0)
    nearly_full = max(1 - (docks - bikes) / caution.margin, 0)
    return bikes, abs(wanted - bikes) + caution.weight * (
        rentals * nearly_empty**2 + returns * nearly_full**2
    )


@fixed_types
@kernel
def _run(
    demand: Demand, taken: Ints, stations: Ints, first: int, stop: int, levels: Floats, costs: Floats
) -> None:
    for place, station in enumerate(stations):
        docks = demand.docks[station]
        for case in range(levels.shape[1]):
            bikes, cost = levels[place, case], 0.0
            for period in range(first, stop):
                wanted = bikes - taken[station, period]
                bikes = min(max(wanted, 0), docks)
                cost += demand.miss_cost * abs(wanted - bikes)
                bikes, loss = after_riders(demand, station, period, bikes)
                cost += loss
            levels[place, case], costs[place, case] = bikes, cost


def run(
    demand: Demand, taken: Ints, stations: Ints, periods: range, levels: Ints | Floats
) -> tuple[Floats, Floats]:
    """Return the levels after some periods and the cost of those, for levels before them as (stations, cases)."""
    after, costs = np.array(levels, np.float64, order="C"), np.empty(levels.shape)
    _run(demand, taken, stations, periods.start, periods.stop, after, costs)
    return after, costs


def cost_of(demand: Demand, taken: Ints, stations: Ints) -> float:
    return float(run(demand, taken, stations, range(taken.shape[1]), demand.bikes[stations, None])[1].sum())
