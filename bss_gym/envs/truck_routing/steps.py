"""The compiled entry points: a whole step, with its observation, is one call."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiled import fixed_types, kernel
from ...days.splits import Calendar
from ...scenario.record import Trips
from ...simulator.city import City
from ...simulator.state import State, Tallies, select
from ...simulator.trucks import is_over, play_order
from ..episodes import Episodes, begin
from .observation import Features, Sight, observe, select_sight

Masks = NDArray[np.bool_]


@fixed_types
@kernel
def observe_all(city: City, forecasts: Features, states: State, sights: Sight, masks: Masks) -> None:
    for index in range(len(masks)):
        observe(city, forecasts, select(states, index), select_sight(sights, index), masks[index])


@fixed_types
@kernel
def step_first(
    city: City,
    forecasts: Features,
    states: State,
    trips: Trips,
    quantity: int,
    target: int,
    sight: Sight,
    masks: Masks,
    tallies: Tallies,
) -> Any:
    """Play an order in the first episode, and return whether that ended it."""
    state = select(states, 0)
    play_order(city, trips[0], state, quantity, target, tallies[0])
    observe(city, forecasts, state, sight, masks[0])
    return is_over(city, state)


@fixed_types
@kernel
def step_all(
    city: City,
    forecasts: Features,
    calendar: Calendar,
    episodes: Episodes,
    actions: NDArray[np.int64],
    same_step: bool,
    sights: Sight,
    final_sights: Sight,
    masks: Masks,
    tallies: Tallies,
    ended: NDArray[np.bool_],
) -> None:
    for index in range(len(actions)):
        state = select(episodes.states, index)
        restart = is_over(city, state)
        if not restart:
            quantity, target = actions[index, 0] - city.truck_capacity, actions[index, 1]
            play_order(city, episodes.trips[index], state, quantity, target, tallies[index])
            ended[index] = is_over(city, state)
        if ended[index] and same_step:
            observe(city, forecasts, state, select_sight(final_sights, index), masks[index])
            restart = True
        if restart:
            begin(calendar, episodes, index, restart)
        observe(city, forecasts, state, select_sight(sights, index), masks[index])
