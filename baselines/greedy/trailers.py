"""The policy `greedy` for trailers. One that moves is a truck that loads at once, and one that stays gains too."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, Int, Struct, fixed_types, inlined, kernel
from bss_gym.clock import QUARTER
from bss_gym.envs.mobile_docks.task import with_parked_trailers
from bss_gym.envs.view import Stateless, View
from bss_gym.forecast.expected_loss import checked_horizon, losses_at
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.simulator.trailers import load_range, play_trailer_order, trailer_city
from bss_gym.value.costs import LEAST_GAIN, LOAD_PULL, LOAD_SHARE, visit_costs
from bss_gym.value.staying import staying_gains

from .rule import Rule, best_stop, compile_days, gain_rate
from .tuning import FIRST_GUESS, HORIZON_HOURS, Trials


@kernel
def choose_trailer_order(city: City, rule: Rule, state: State) -> tuple[int, int]:
    """Return the best load, and the best stop with it unless staying gains more per second."""
    trailer = state.trucks[state.clock.truck]
    load = best_load(city, rule, state, trailer)
    stop = best_stop(city, rule, state, load, range(len(state.bikes)))
    stays = staying_rate(rule, state, trailer) >= gain_rate(city, rule, state, load, stop)
    return load, trailer.station if stays else stop


@inlined
def best_load(city: City, rule: Rule, state: State, trailer: Struct) -> Int:
    best, most = load_range(city, state, trailer)
    for load in range(best + 1, most + 1):
        if leaving_cost(rule, state, trailer, load) < leaving_cost(rule, state, trailer, best):
            best = load
    return best


@inlined
def leaving_cost(rule: Rule, state: State, trailer: Struct, load: int) -> Float:
    # Beside a second trailer, a station can keep more bikes than its own docks hold.
    losses = losses_at(rule.losses, state.clock.now, trailer.station)
    return losses[min(state.bikes[trailer.station] - load, len(losses) - 1)] + rule.costs.loads[load]


@inlined
def staying_rate(rule: Rule, state: State, trailer: Struct) -> Float:
    gains = losses_at(rule.staying, state.clock.now, trailer.station)
    return gains[min(state.bikes[trailer.station], len(gains) - 1)] / QUARTER


_choose_order, _play_days = (
    fixed_types(choose_trailer_order),
    compile_days(choose_trailer_order, play_trailer_order),
)


class TrailerGreedy(Stateless):
    """`greedy` with the settings that it has for trucks."""

    def __init__(
        self,
        view: View,
        horizon_hours: float | None = None,
        load_pull: float = LOAD_PULL,
        load_share: float = LOAD_SHARE,
        least_gain: float = LEAST_GAIN,
    ) -> None:
        self._view = view
        self.city = city = trailer_city(view.scenario, **view.rules)
        costs = visit_costs(view.costs, city.truck_capacity, least_gain, load_pull, load_share)

        def rule_for(hours: float) -> Rule:
            staying = staying_gains(view.forecast.flows, city.docks, hours, costs.loads)
            return Rule(view.forecast.expected_loss(hours), costs, staying)

        def tuned() -> float:
            trials = Trials(view)
            with_parked_trailers(trials.episodes, city.truck_capacity)
            return trials.climb(
                HORIZON_HOURS, FIRST_GUESS, lambda hours: partial(_play_days, city, rule_for(hours))
            )

        if horizon_hours is None:
            horizon_hours = view.forecast.table(("trailer horizon", load_pull, load_share, least_gain), tuned)
        self.horizon_hours = checked_horizon(horizon_hours)
        self.rule = rule_for(self.horizon_hours)

    def act(self, observation: object) -> NDArray[np.int64]:
        return np.array(_choose_order(self.city, self.rule, self._view.state()), np.int64)
