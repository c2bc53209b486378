"""Choosing a greedy rule's horizon for a city, on days sampled from its training model."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bss_gym.days.splits import Calendar, Days
from bss_gym.envs.episodes import Episodes, new_episodes
from bss_gym.envs.view import View
from bss_gym.simulator.state import TALLY, Tallies

HORIZON_HOURS = (1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0)
FIRST_GUESS = HORIZON_HOURS.index(3)
# Each horizon is tried on about this many trips, within these limits on the days.
TUNING_TRIPS, FEWEST_DAYS, MOST_DAYS = 400_000, 2, 400
# Far from any seed that a run would use, so that no policy is tuned on the very days it then plays.
TUNING_SEED = 2**64 - 1

DayPlayer = Callable[[Calendar, Episodes, Tallies], None]


def best_horizon(view: View, player_for: Callable[[float], DayPlayer]) -> float:
    """Climb through the horizons while the cost falls. All play the same days."""
    days = Days(view.scenario, "train")
    episodes = new_episodes(view.scenario, days, 1)
    count = int(np.clip(TUNING_TRIPS // (view.scenario.rates.sum() + 1), FEWEST_DAYS, MOST_DAYS))

    @cache
    def cost(index: int) -> float:
        tallies = np.zeros(count, TALLY)
        episodes.tickets[0] = days.ticket(TUNING_SEED)
        player_for(HORIZON_HOURS[index])(days.calendar, episodes, tallies)
        return float(sum(price * tallies[measure].sum() for measure, price in view.costs.items()))

    best = FIRST_GUESS
    for step in (1, -1):
        while 0 <= best + step < len(HORIZON_HOURS) and cost(best + step) < cost(best):
            best += step
    return HORIZON_HOURS[best]
