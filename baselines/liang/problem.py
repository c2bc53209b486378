"""The data of Liang's model (its table 1), a plan for it, and what that plan loses."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bss_gym import checks
from bss_gym.clock import HOUR, MINUTE
from bss_gym.forecast.flows import by_period, period_edges
from bss_gym.forecast.forecast import Forecast
from bss_gym.scenario.model import Scenario

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    edges: Ints  # (periods + 1,): seconds since midnight
    rentals: Floats  # (periods, stations): f⁺
    returns: Floats  # (periods, stations): f⁻
    docks: Ints  # (stations,): C
    bikes: Ints  # (stations,): d¹
    truck_capacity: int  # Ĉ
    truck_loads: Ints  # (trucks,): d̂¹
    truck_stations: Ints  # (trucks,): z¹
    travel_seconds: Ints  # (stations, stations): R
    handling_seconds: int  # op
    # Each broadcasts to (periods, trucks).
    traffic: Floats | None = None  # factors on R
    work_seconds: Ints | None = None  # by default the whole period

    @classmethod
    def from_scenario(cls, scenario: Scenario, period_minutes: int = 30, traffic: object = None) -> "Problem":
        """Take the expected demand of the scenario's window. `traffic` has a factor on drives for each hour."""
        edges = period_edges(scenario.settings.window, period_seconds(period_minutes))
        problem = cls.expected(Forecast((scenario,)), edges)
        if traffic is None:
            return problem
        factors = checks.array("traffic", traffic, np.float64, (24,), 0.1, 10)[problem.edges[:-1] // HOUR]
        return replace(problem, traffic=factors[:, None])

    @classmethod
    def expected(cls, forecast: Forecast, edges: Ints) -> "Problem":
        scenario = forecast.models[0]
        rentals, returns = (by_period(counts, edges, forecast.window) for counts in forecast.flows)
        return cls(
            edges=edges,
            rentals=rentals,
            returns=returns,
            docks=scenario.stations.docks.astype(np.int64),
            bikes=scenario.opening_bikes.astype(np.int64),
            truck_capacity=scenario.settings.truck_capacity,
            truck_loads=scenario.truck_loads.astype(np.int64),
            truck_stations=scenario.truck_stations.astype(np.int64),
            travel_seconds=scenario.travel_seconds.astype(np.int64),
            handling_seconds=scenario.settings.handling_seconds,
        )

    def time_at_work(self) -> Ints:
        """Return the seconds that each truck has, as (periods, trucks)."""
        whole_periods = np.diff(self.edges)[:, None]
        return self._by_truck(whole_periods if self.work_seconds is None else self.work_seconds)

    def drive_factors(self) -> Floats:
        return self._by_truck(1.0 if self.traffic is None else self.traffic)

    def drives(self, period: int, truck: int) -> Ints:
        """Return R for one period."""
        return np.asarray(self.travel_seconds * self.drive_factors()[period, truck] + 0.5, np.int64)

    def _by_truck(self, values: ArrayLike) -> NDArray[Any]:
        return np.broadcast_to(values, (len(self.rentals), len(self.truck_loads)))


def period_seconds(period_minutes: object) -> int:
    return checks.whole("period_minutes", period_minutes, 5, 1_440) * MINUTE


@dataclass(frozen=True)
class Variant:
    """The options of the paper's section 2.

    Attributes
    ----------
    time_constraints
        "compact" and "pairs" both keep handling and driving within each period: "pairs" as the paper's
        (10) to (12) do, and "compact" with far fewer rows. "none" leaves them out.
    free_places, free_loads
        The trucks start anywhere (13), and share their bikes as they like (14).
    free_fill
        The stations share their opening bikes as they like.
    """

    time_constraints: str = "compact"
    free_places: bool = False
    free_loads: bool = False
    free_fill: bool = False

    def __post_init__(self) -> None:
        checks.known_names("time_constraints", [self.time_constraints], ("compact", "pairs", "none"))
        for name in ("free_places", "free_loads", "free_fill"):
            checks.flag(name, getattr(self, name))


@dataclass(frozen=True)
class Plan:
    """In each period a truck handles bikes at one station, and then drives to the next period's."""

    stations: Ints  # (periods, trucks)
    quantities: Ints  # (periods, trucks): bikes loaded; negative: unloaded
    truck_loads: Ints  # (trucks,) at the start
    bikes: Ints  # (stations,) at the start


class Outcome(NamedTuple):
    """What the stations go through under a plan."""

    bikes: Floats  # (periods + 1, stations)
    lost_rentals: Floats  # (periods, stations)
    lost_returns: Floats  # (periods, stations)

    @property
    def loss(self) -> float:
        return float(self.lost_rentals.sum() + self.lost_returns.sum())


def follow(problem: Problem, plan: Plan) -> Outcome:
    """Serve as much demand as each period allows. With the trucks' work fixed, that is optimal, and needs no solver."""
    change = problem.returns - problem.rentals
    np.subtract.at(change, (np.arange(len(change))[:, None], plan.stations), plan.quantities)
    bikes = np.vstack([plan.bikes, np.zeros_like(change)])
    for period, step in enumerate(change):
        bikes[period + 1] = (bikes[period] + step).clip(0, problem.docks)
    surplus = bikes[:-1] + change - bikes[1:]
    return Outcome(bikes, (-surplus).clip(min=0), surplus.clip(min=0))
