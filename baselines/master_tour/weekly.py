"""The policy `master-tour` in a week: new tours each morning."""

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.clock import DAY, MINUTE, format_time
from bss_gym.days.draws import draw
from bss_gym.days.sampling import most_trips, sample_on_day
from bss_gym.days.splits import LOOKAHEAD, day_key
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import checked_horizon
from bss_gym.forecast.forecast import Forecast
from bss_gym.scenario.record import TRIP, Trips
from bss_gym.simulator.timetable import at_work_from

from ..daily import WorkingDay, bikes_after_orders, traffic_at, working_day
from .network import Rides, affordable_vehicles, rides_of
from .policy import DAYS, HORIZON_HOURS, LOAD_PULL, NO_TOLERANCE, Follower, Stop, timetable
from .problem import MOST_DAYS, build_problem
from .search import even_schedule, search, usual_iterations


class DailyTours:
    """It takes the settings of `master_tour`, and searches from the fill levels that it finds.

    The network covers today's shifts, the night as one period, and the next morning. Only today's stops are driven.
    """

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
        view, city = self._view, self._city
        day = working_day(city, view.now)
        length = min(int(self._network_time(day, day.end)), DAY)
        traffic = traffic_at(city, np.arange(day.start, day.night, MINUTE)).mean()
        scenario = view.scenario.with_settings(
            opening_fill=bikes_after_orders(view)[0],
            truck_load=0,
            travel_seconds=np.rint(city.travel_seconds * traffic).clip(max=DAY),
        )
        problem = build_problem(
            scenario,
            start=0,
            end=format_time(length),
            period_minutes=self._period // MINUTE,
            tolerance=NO_TOLERANCE,
        )
        sampled = [self._rides(day, length, sample) for sample in range(self._days)]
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

    def _network_time(self, day: WorkingDay, times: NDArray[np.int32] | int) -> NDArray[np.int64]:
        """Return seconds since the day's start, with the night squeezed into one period."""
        night = day.night - day.start
        morning = night + min(self._period, day.morning - day.night)
        return np.asarray(
            np.interp(times, day, [0, night, morning, morning + day.end - day.morning]), np.int64
        )

    def _rides(self, day: WorkingDay, length: int, sample: int) -> Rides:
        trips = _sampled(
            self._view.forecast, np.uint64(day_key(LOOKAHEAD, np.uint64(self._seed), sample)), day
        )
        for end in ("depart", "arrive"):
            trips[end] = self._network_time(day, trips[end])
        return rides_of(trips[trips["depart"] < length], (0, length), self._period)


def _sampled(forecast: Forecast, key: np.uint64, span: WorkingDay) -> Trips:
    parts = []
    for day in range(span.start // DAY, (span.end - 1) // DAY + 1):
        sampler, midnight = forecast.sampler(day), day * DAY
        trips = np.zeros(most_trips(sampler, 0, DAY) + 1, TRIP)
        start, end = max(span.start, midnight), min(span.end, midnight + DAY)
        parts.append(trips[: sample_on_day(sampler, np.uint64(draw(key, day)), midnight, start, end, trips)])
    return np.concatenate(parts, dtype=TRIP)
