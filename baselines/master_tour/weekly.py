"""`master-tour:preset=paper` in a week: new tours each morning."""

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.clock import DAY
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import checked_horizon
from bss_gym.policies.pacing import check_in_time
from bss_gym.simulator.timetable import at_work_from

from ..daily import WorkingDay
from ..following import Stop
from .days import day_ahead
from .paper import DAYS, HORIZON_HOURS, LOAD_PULL, GreedyFollower, searched_timetables
from .problem import MOST_DAYS, checked_period
from .search import SECONDS_AN_ITERATION, checked_iterations, usual_iterations


class DailyTours:
    """It takes the settings of `master_tour`, and searches from the fill levels that it finds. Only today's stops are driven."""

    def __init__(
        self,
        view: View,
        days: int = DAYS,
        period_minutes: int = 15,
        iterations: int | None = None,
        horizon_hours: float = HORIZON_HOURS,
        load_pull: float = LOAD_PULL,
        seed: int = 0,
    ) -> None:
        self._view, self._city, self._days = view, view.city(), checks.whole("days", days, 1, MOST_DAYS)
        self._period = checked_period(period_minutes)
        self._iterations = None if iterations is None else checked_iterations(iterations)
        self._loading = checked_horizon(horizon_hours), checks.number("load_pull", load_pull, 0, 1_000)
        self._seed = checks.whole("seed", seed, 0, 2**63)
        if self._iterations is not None:
            check_in_time(len(view.forecast.models) * self._iterations * SECONDS_AN_ITERATION, "iterations")
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._day = -1

    def act(self, observation: object) -> NDArray[np.int64]:
        if self._view.now // DAY != self._day:
            self._day = self._view.now // DAY
            self._follower = GreedyFollower(self._view, self._timetables(), *self._loading)
        return self._follower.act(observation)

    def _timetables(self) -> list[list[Stop]]:
        day, problem, sampled = day_ahead(self._view, self._city, self._period, self._days, self._seed)
        effort = usual_iterations(sampled) if self._iterations is None else self._iterations
        stops = [
            [stop._replace(begins=stop.begins + day.start) for stop in own]
            for own in searched_timetables(problem, sampled, effort, self._seed)
        ]
        return [
            [stop for stop in own if self._is_on_duty(truck, day, stop)] for truck, own in enumerate(stops)
        ]

    def _is_on_duty(self, truck: int, day: WorkingDay, stop: Stop) -> bool:
        time = max(int(stop.begins), day.start)
        return time < day.night and bool(at_work_from(self._city.timetable, truck, time) == time)
