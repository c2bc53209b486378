"""The problem as users state it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from ..scenario.immutable import Immutable
from ..scenario.settings import MAX_TRUCK_CAPACITY, MAX_TRUCKS
from ..scenario.stations import MAX_DOCKS
from .arrays import Weights

MAX_MINUTES = 1e6
MAX_STOPS = 2_000


@dataclass(frozen=True, eq=False)
class TourProblem(Immutable):
    """Stations, vehicles and expected demand.

    Attributes
    ----------
    docks, bikes, targets
        (stations,) capacities, opening fill levels and the fill levels wanted at the end.
    demand
        (stations, steps + 1) expected rentals less returns, cumulated from zero at equal steps of the budget.
    travel_minutes
        (stations + 1, stations + 1), with the depot last. A drive includes the handling at its end.
    capacities
        (vehicles,)
    start_minutes, start_loads
        For vehicles that are already out: (vehicles, stations) minutes to a first stop, and (vehicles,)
        bikes aboard. They finish anywhere and with any load, so the depot plays no part.
    priorities
        (stations,) factors on the deviations from the targets. In the paper all are 1.
    """

    docks: NDArray[np.int32]
    bikes: NDArray[np.float64]
    targets: NDArray[np.float64]
    demand: NDArray[np.float64]
    travel_minutes: NDArray[np.float64]
    capacities: NDArray[np.int32]
    budget_minutes: float
    weights: Weights = field(default_factory=Weights)
    start_minutes: NDArray[np.float64] | None = None
    start_loads: NDArray[np.int32] | None = None
    priorities: NDArray[np.float64] | None = None

    def __post_init__(self) -> None:
        docks = self._check("docks", checks.array, np.int32, (None,), 0, MAX_DOCKS)
        capacities = self._check("capacities", checks.array, np.int32, (None,), 1, MAX_TRUCK_CAPACITY)
        count = checks.whole("The number of stations", len(docks), 1)
        vehicles = checks.whole("The number of vehicles", len(capacities), 1, MAX_TRUCKS)
        demand = self._check("demand", checks.array, np.float64, (count, None), -1e9, 1e9)
        self._check("travel_minutes", checks.array, np.float64, (count + 1, count + 1), 0, MAX_MINUTES)
        self._check("budget_minutes", checks.number, 0.001, MAX_MINUTES)
        self._settle(weights=checked_weights(self.weights))
        for name in ("bikes", "targets"):
            levels = self._check(name, checks.array, np.float64, (count,), 0, MAX_DOCKS)
            for at in np.flatnonzero(levels > docks):
                raise InputError(f"{name}[{at}] is {levels[at]:g}, above its {docks[at]} docks.")
        if demand.shape[1] < 2 or demand[:, 0].any():
            raise InputError(
                "demand is cumulated, so it needs two or more columns, of which the first is zero."
            )
        if self.priorities is not None:
            self._check("priorities", checks.array, np.float64, (count,), 0, 1e9)
        if (self.start_minutes is None) != (self.start_loads is None):
            raise InputError("start_minutes and start_loads go together.")
        if self.start_minutes is not None:
            self._check("start_minutes", checks.array, np.float64, (vehicles, count), 0, MAX_MINUTES)
            loads = self._check("start_loads", checks.array, np.int32, (vehicles,), 0, MAX_TRUCK_CAPACITY)
            if (loads > capacities).any():
                raise InputError("start_loads must not be above the capacities.")
        most_stops(self.budget_minutes, self.travel_minutes[:count, :count])


def checked_weights(weights: object) -> Weights:
    return Weights(*checks.array("weights", weights, np.float64, (4,), 0, 1e9).tolist())


def most_stops(budget_minutes: float, between_stations: NDArray[np.float64]) -> int:
    """Return a number of stops that no tour can exceed."""
    shortest = between_stations[~np.eye(len(between_stations), dtype=bool)].min(initial=np.inf)
    if shortest * MAX_STOPS < budget_minutes:
        raise InputError(
            f"The shortest drive takes {shortest:g} minutes, so a tour could have over {MAX_STOPS:,} stops. "
            "Travel times must be above zero and include the handling."
        )
    return int(budget_minutes / shortest) + 2
