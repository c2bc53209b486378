"""`master-tour:preset=paper` in a week: new tours each morning."""

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.clock import DAY, MINUTE
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import checked_horizon
from bss_gym.simulator.timetable import at_work_from

from ..daily import WorkingDay
from ..outlook.following import Stop
from .days import day_before
from .network import affordable_vehicles
from .printed import DAYS, HORIZON_HOURS, LOAD_PULL, Follower, timetable
from .problem import MOST_DAYS
from .search import even_schedule, search, usual_iterations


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
        self._period = checks.whole("period_minutes", period_minutes, 1, 720) * MINUTE
        self._iterations = None if iterations is None else checks.whole("iterations", iterations, 0, 2**40)
        self._loading = checked_horizon(horizon_hours), checks.number("load_pull", load_pull, 0, 1_000)
        self._seed = checks.whole("seed", seed, 0, 2**63)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._day = -1

    def act(self, observation: object) -> NDArray[np.int64]:
        if self._view.now // DAY != self._day:
            self._day = self._view.now // DAY
            self._follower = Follower(self._view, self._timetables(), *self._loading)
        return self._follower.act(observation)

    def _timetables(self) -> list[list[Stop]]:
        day, problem, sampled = day_before(self._view, self._city, self._period, self._days, self._seed)
        effort = usual_iterations(sampled) if self._iterations is None else self._iterations
        vehicles = affordable_vehicles(problem.network)
        found = search(problem.network, sampled, vehicles, 0, False, even_schedule(effort), self._seed)
        stops = [
            [stop._replace(begins=stop.begins + day.start) for stop in timetable(problem, *tour)]
            for tour in zip(*found, strict=True)
        ]
        return [
            [stop for stop in own if self._is_on_duty(truck, day, stop)] for truck, own in enumerate(stops)
        ]

    def _is_on_duty(self, truck: int, day: WorkingDay, stop: Stop) -> bool:
        time = max(int(stop.begins), day.start)
        return time < day.night and bool(at_work_from(self._city.timetable, truck, time) == time)
