"""The policy `threshold` for a mixed fleet."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym._jit.compiled import fixed_types, kernel
from bss_gym.days.splits import Calendar
from bss_gym.envs.battery_swap.fleet import with_ebikes
from bss_gym.envs.battery_swap.view import BatteryView
from bss_gym.envs.trips.episodes import Episodes, begin
from bss_gym.simulator.charges import (
    FULL,
    AnyState,
    copy_charges,
    count_below,
    select_charges,
    select_electric,
)
from bss_gym.simulator.city import City, electrics_of
from bss_gym.simulator.state import Tallies
from bss_gym.simulator.swapping import ELECTRIC_TALLY, Work, give_work, play_electric_until, possible_work
from bss_gym.simulator.trucks import is_taken

from ..greedy.tuning import DayPlayer, Trials
from ..threshold.policy import Threshold
from ..threshold.rule import Thresholds, choose_truck_order
from .orders import action_for

# These were tuned on training and validation weeks of Jersey City.
LOW_CHARGE, LOW_BIKES = 20.0, 3


@kernel
def choose_order(city: City, rule: Thresholds, state: AnyState) -> tuple[Work, int]:
    """The bikes that move are of the same mix as those that they come from."""
    electrics, charges, (low_charge, low_bikes) = electrics_of(city), state.charges, rule.terms
    truck, crew, now = state.trucks[state.clock.truck], charges.crews[state.clock.truck], state.clock.now
    here, (quantity, stop) = truck.station, choose_truck_order(city, rule, state)
    ebikes, bikes = (charges.counts[here], state.bikes[here]) if quantity > 0 else (crew.ebikes, truck.load)
    electric = round(quantity * ebikes / max(bikes, 1))
    swaps = count_below(electrics, charges, here, low_charge, now)
    work = possible_work(
        city, state, (quantity - electric, electric, swaps * (electrics.charging[here] == 0))
    )
    if work[2] == crew.batteries:
        return work, len(state.bikes)
    for station in range(len(state.bikes)):
        if (
            (stop == here or city.travel_seconds[here, station] < city.travel_seconds[here, stop])
            and count_below(electrics, charges, station, low_charge, now) >= low_bikes
            and electrics.charging[station] == 0
            and state.stations[station].closures == 0
            and not is_taken(state, station)
        ):
            stop = station
    return work, stop


@kernel
def _play_weeks(
    city: City, rule: Thresholds, calendar: Calendar, episodes: Episodes, tallies: Tallies
) -> None:
    opening: AnyState = episodes.opening
    state = select_electric(episodes.states, 0)
    for week in range(len(tallies)):
        begin(calendar, episodes, 0, True)
        copy_charges(select_charges(opening.charges, 0), state.charges)
        while play_electric_until(city, episodes.trips[0], state, city.end, tallies[week]):
            work, stop = choose_order(city, rule, state)
            give_work(city, state, work, stop, tallies[week])


_choose_order = fixed_types(choose_order)


class BatteryThreshold(Threshold):
    """It also swaps every battery below `low_charge`, and visits a station that has `low_bikes` of them.

    A truck without batteries goes to the depot.
    """

    _view: BatteryView

    def __init__(
        self,
        view: BatteryView,
        margin: float | None = None,
        aim: float | None = None,
        low_charge: float = LOW_CHARGE,
        low_bikes: int = LOW_BIKES,
    ) -> None:
        self._terms = (
            checks.number("low_charge", low_charge, 0, FULL),
            checks.whole("low_bikes", low_bikes, 1, 1_000),
        )
        super().__init__(view, margin, aim)

    def _order(self, observation: object) -> NDArray[np.int64]:
        rule = self._rule._replace(terms=self._terms)
        return action_for(self._city, *_choose_order(self._city, rule, self._view.state()))

    def _trials(self) -> Trials:
        trials = Trials(self._view, ELECTRIC_TALLY)
        trials.episodes = with_ebikes(trials.episodes, self._view.opening_charges)
        return trials

    def _player(self, rule: Thresholds) -> DayPlayer:
        return partial(_play_weeks, self._city, rule._replace(terms=self._terms))
