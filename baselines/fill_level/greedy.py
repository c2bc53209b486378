"""The policy `greedy` for fill levels."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import kernel
from bss_gym.days.splits import Calendar
from bss_gym.envs.fill_level.actions import action_for
from bss_gym.envs.trips.episodes import Episodes, begin
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import ExpectedLoss, checked_horizon
from bss_gym.simulator.city import City
from bss_gym.simulator.levels import Periods, finish_period
from bss_gym.simulator.state import Tallies, select
from bss_gym.simulator.trucks import is_over
from bss_gym.value.visits import move_bikes

from ..greedy.tuning import best_horizon


class Greedy:
    """Move the bike that lowers expected loss most, again and again while that pays and the limit allows.

    By default `horizon_hours` is the horizon that does best on sampled training days.
    """

    def __init__(self, view: View, horizon_hours: float | None = None) -> None:
        self._view, self._docks = view, view.scenario.stations.docks
        self._limit, self._price = view.rules["move_limit"], view.costs["bikes_handled"]
        losses_for = view.forecast.expected_loss
        if horizon_hours is None:
            play = partial(
                play_days, view.city(), Periods(view.rules["period_seconds"], self._limit), self._price
            )
            horizon_hours = best_horizon(view, (), lambda hours: partial(play, losses_for(hours)))
        self.horizon_hours = checked_horizon(horizon_hours)
        self._losses = losses_for(self.horizon_hours)

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.float32]:
        bikes = self._view.bikes.copy()
        move_bikes(self._losses, self._view.now, self._limit, self._price, bikes)
        return action_for(bikes, self._docks)


@kernel
def play_days(
    city: City,
    periods: Periods,
    price: float,
    table: ExpectedLoss,
    calendar: Calendar,
    episodes: Episodes,
    tallies: Tallies,
) -> None:
    state = select(episodes.states, 0)
    for day in range(len(tallies)):
        begin(calendar, episodes, 0, True)
        while not is_over(city, state):
            tallies[day].bikes_handled += move_bikes(
                table, state.clock.now, periods.move_limit, price, state.bikes
            )
            finish_period(city, periods, episodes.trips[0], state, tallies[day])
