"""Choosing a rule's settings for a city, on days sampled from its training model or weeks from their forecast."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from bss_gym.days.splits import Calendar, Days
from bss_gym.envs.trips.episodes import Episodes, new_episodes
from bss_gym.envs.view import View
from bss_gym.forecast.forecast import Forecast
from bss_gym.simulator.state import TALLY, Tallies

from ..planning import imagined_trips

HORIZON_HOURS = (1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0)
FIRST_GUESS = 3.0
# Each value is tried on about this many trips, within these limits on the days.
TUNING_TRIPS, FEWEST_DAYS, MOST_DAYS = 400_000, 2, 400
WEEK_TRIPS, MOST_WEEKS = 200_000, 20
# Far from any seed that a run would use, so that no policy is tuned on the very days it then plays.
TUNING_SEED = 2**64 - 1

DayPlayer = Callable[[Calendar, Episodes, Tallies], None]


class _ImaginedWeeks(Days):
    def __init__(self, forecast: Forecast) -> None:
        count = int(np.clip(WEEK_TRIPS // (forecast.rates.sum() + 1), 1, MOST_WEEKS))
        weeks = [imagined_trips(forecast, TUNING_SEED, week, *forecast.window) for week in range(count)]
        self.models = forecast.models[:1]
        self._replay(list(map(str, range(count))), weeks, 0, forecast.window, [0] * count)


class Trials:
    """The days on which every setting is tried."""

    def __init__(self, view: View, tally_type: np.dtype[np.void] = TALLY) -> None:
        is_week = len(view.forecast.models) > 1
        self._costs = view.costs
        # The seed already keeps these days apart, and `greedy` must decide the same at any depth of rehearsal.
        self._days = _ImaginedWeeks(view.forecast) if is_week else Days(replace(view.scenario, rehearsal=0))
        self.episodes = new_episodes(view.scenario, self._days, 1)
        count = int(np.clip(TUNING_TRIPS // (view.scenario.rates.sum() + 1), FEWEST_DAYS, MOST_DAYS))
        self._blank = np.zeros(len(self._days.names) or count, tally_type)

    def cost(self, player: DayPlayer) -> float:
        tallies = self._blank.copy()
        self.episodes.day_keys[0] = self._days.day_key(TUNING_SEED)
        player(self._days.calendar, self.episodes, tallies)
        return float(sum(price * tallies[measure].sum() for measure, price in self._costs.items()))

    def climb(self, values: Sequence[float], first: float, player_for: Callable[[float], DayPlayer]) -> float:
        """Walk through the values from the first guess, while the cost falls."""
        cost = cache(lambda index: self.cost(player_for(values[index])))
        best = values.index(first)
        for step in (1, -1):
            while 0 <= best + step < len(values) and cost(best + step) < cost(best):
                best += step
        return values[best]


def best_horizon(view: View, settings: Hashable, player_for: Callable[[float], DayPlayer]) -> float:
    """The slots of a batch share the answer for the same other `settings`."""
    return view.forecast.table(
        ("horizon", settings), lambda: Trials(view).climb(HORIZON_HOURS, FIRST_GUESS, player_for)
    )
