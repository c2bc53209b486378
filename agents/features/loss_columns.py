"""Expected loss as further columns of each station's row. Users' networks depend on their places."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym._jit.compiled import fixed_types, kernel
from bss_gym.envs.redeployment.rules import FIXED_WALK, LATER, NEXT, WALK
from bss_gym.envs.redeployment.view import SiteView
from bss_gym.envs.tour_planning.rules import FILL
from bss_gym.envs.tour_planning.view import TourView
from bss_gym.envs.view import View
from bss_gym.errors import InputError
from bss_gym.forecast.expected_loss import ExpectedLoss, losses_at
from bss_gym.forecast.forecast import Forecast

from .featurizer import Arrays, Flags, Whole, by_forecast, columns

Rows = NDArray[np.float32]

HORIZON_HOURS = (1.0, 2.5, 6.0)
LOSS, ONE_FEWER, ONE_MORE, SAVING, WANTED = COLUMNS = tuple(range(5))
# Of levels that are nearly as good, the nearest is the best.
RIDERS_A_BIKE = 1e-3


class LossAdder(ABC):
    key, count = "stations", len(HORIZON_HOURS) * len(COLUMNS)

    def __init__(self, view: Any) -> None:
        self._view, own = view, view.observation_space[self.key]
        low, high = (
            np.pad(bounds, ((0, 0), (0, self.count)), constant_values=limit)
            for bounds, limit in ((own.low, -np.inf), (own.high, np.inf))
        )
        self.space = spaces.Dict({**view.observation_space, self.key: spaces.Box(low, high)})

    @abstractmethod
    def _columns(self, observations: Arrays) -> Rows: ...

    def widened(self, observations: Arrays, over: Flags | None = None) -> Arrays:
        """Nothing more can be lost in an episode that is `over`."""
        own = observations[self.key]
        rows = np.zeros((*own.shape[:2], own.shape[2] + self.count), np.float32)
        rows[..., : -self.count] = own
        running = np.ones(len(own), np.bool_) if over is None else ~over
        if running.any():
            rows[running, :, -self.count :] = self._columns(observations)[running]
        return observations | {self.key: rows}


class _Stations(LossAdder):
    def _columns(self, observations: Arrays) -> Rows:
        states = self._view.all_states()
        stations = np.indices(states.bikes.shape)[1]
        return _station_columns(self._view.all_forecasts(), states.clock["now"], stations, states.bikes)


class _TourStations(LossAdder):
    def __init__(self, view: TourView) -> None:
        super().__init__(view)
        self._forecast = Forecast((view.scenario,))

    def _columns(self, observations: Arrays) -> Rows:
        stations = self._view.all_stations()
        bikes = np.rint(observations[self.key][..., FILL] * self._view.scenario.stations.docks[stations])
        count = len(stations)
        return _station_columns([self._forecast] * count, np.full(count, self._view.start), stations, bikes)


class _Areas(LossAdder):
    """The activity that walks put off, in the next slot, in a later one, and without the movable stations."""

    key, count = "areas", 3

    def _columns(self, observations: Arrays) -> Rows:
        areas = observations[self.key]
        coming, later = (areas[..., column] / (1 - areas[..., column]) for column in (NEXT, LATER))
        return columns(coming * areas[..., WALK], later * areas[..., WALK], coming * areas[..., FIXED_WALK])


def loss_adder(view: Any) -> LossAdder:
    if isinstance(view, View):
        return _Stations(view)
    if isinstance(view, TourView):
        return _TourStations(view)
    if isinstance(view, SiteView):
        return _Areas(view)
    raise InputError(f"There are no features for {view.task_type.id}. Use its own observation.")


def _station_columns(forecasts: list[Forecast], *given: NDArray[Any]) -> Rows:
    times, stations, bikes = (np.array(values, np.int64, order="C") for values in given)
    rows = np.zeros((*bikes.shape, len(HORIZON_HOURS), len(COLUMNS)), np.float32)
    for forecast, chosen in by_forecast(forecasts):
        for horizon, hours in enumerate(HORIZON_HOURS):
            _call_describe(forecast.expected_loss(hours), chosen, times, stations, bikes, horizon, rows)
    return rows.reshape(*bikes.shape, -1)


@kernel
def _describe(
    table: ExpectedLoss, chosen: Flags, times: Whole, stations: Whole, bikes: Whole, horizon: int, rows: Rows
) -> None:
    for index in range(len(chosen)):
        if not chosen[index]:
            continue
        for place, station in enumerate(stations[index]):
            losses, row = losses_at(table, times[index], station), rows[index, place, horizon]
            docks = len(losses) - 1
            level = best = min(bikes[index, place], docks)  # Further bikes stand in a trailer.
            least = np.inf
            for other in range(docks + 1):
                cost = losses[other] + RIDERS_A_BIKE * abs(other - level)
                if cost < least:
                    best, least = other, cost
            row[LOSS] = losses[level]
            row[ONE_FEWER] = losses[level - 1] - losses[level] if level > 0 else 1
            row[ONE_MORE] = losses[level + 1] - losses[level] if level < docks else 1
            row[SAVING] = losses[level] - losses[best]
            row[WANTED] = (best - level) / docks


_call_describe = fixed_types(_describe)
