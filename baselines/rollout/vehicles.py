"""What differs between the rollouts of trucks and of trailers."""

from collections.abc import Callable
from typing import NamedTuple

from bss_gym._jit.compiled import Float, inlined
from bss_gym.forecast.expected_loss import losses_at
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.simulator.trailers import give_trailer_order, load_range, play_trailers_until, unpark
from bss_gym.simulator.trucks import WAIT_MARK, give_order, play_until, quantity_range
from bss_gym.value.costs import fare

from ..greedy.rule import choose_among, choose_order, gain_rate
from ..greedy.trailers import TrailerGreedy, best_load, choose_trailer_order, leaving_cost, staying_rate
from ..tending import Tending
from .lookahead import Lookahead, compile_rollouts


class Vehicles(NamedTuple):
    base: Callable[..., Tending | TrailerGreedy]
    choose_order: Callable[..., tuple[int, int]]
    quantity_range: Callable[..., tuple[int, int]]
    try_orders: Callable[..., None]


@inlined
def _truck_gain(city: City, lookahead: Lookahead, state: State, quantity: int, stop: int) -> Float:
    rule, truck = lookahead.rule, state.trucks[state.clock.truck]
    losses = losses_at(lookahead.afterwards, state.clock.now, truck.station)
    bikes = state.bikes[truck.station]
    gain = losses[bikes] - losses[bikes - quantity] - lookahead.handling_cost * abs(quantity)
    gain += rule.costs.loads[truck.load] - rule.costs.loads[truck.load + quantity]
    return gain - fare(city, rule.costs, truck.station, stop)


@inlined
def _trailer_gain(city: City, lookahead: Lookahead, state: State, load: int, stop: int) -> Float:
    """A trailer gains when it arrives and while it stays, so its next stop is counted in advance."""
    rule, trailer = lookahead.rule, state.trucks[state.clock.truck]
    if stop == trailer.station:
        return staying_rate(rule, state, trailer) * (WAIT_MARK - state.clock.now % WAIT_MARK)
    regret = leaving_cost(rule, state, trailer, load) - leaving_cost(
        rule, state, trailer, best_load(city, rule, state, trailer)
    )
    return gain_rate(city, rule, state, load, stop) * city.travel_seconds[trailer.station, stop] - regret


@inlined
def _truck_order(city: City, lookahead: Lookahead, state: State) -> tuple[int, int]:
    return choose_among(city, lookahead.rule, state, lookahead.stations)


@inlined
def _trailer_order(city: City, lookahead: Lookahead, state: State) -> tuple[int, int]:
    return choose_trailer_order(city, lookahead.rule, state)


@inlined
def leave_trucks(city: City, lookahead: Lookahead, state: State) -> None:
    pass


@inlined
def _unpark_trailers(city: City, lookahead: Lookahead, state: State) -> None:
    """Expected loss knows only a station's own docks."""
    for index in range(len(state.trucks)):
        trailer = state.trucks[index]
        if trailer.parked:
            unpark(city, state, trailer, best_load(city, lookahead.rule, state, trailer))


TRUCKS = Vehicles(
    Tending,
    choose_order,
    quantity_range,
    compile_rollouts(give_order, play_until, _truck_order, _truck_gain, leave_trucks),
)
TRAILERS = Vehicles(
    TrailerGreedy,
    choose_trailer_order,
    load_range,
    compile_rollouts(
        give_trailer_order, play_trailers_until, _trailer_order, _trailer_gain, _unpark_trailers
    ),
)
