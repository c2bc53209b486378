"""The compiled entry points of an environment: a whole step, with its observation, is one call."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import fixed_types, kernel
from ..days.splits import Calendar
from ..scenario.record import Trips
from ..simulator.city import City
from ..simulator.state import State, Tallies, select
from ..simulator.trucks import is_over
from .episodes import Episodes, begin

Masks = NDArray[np.bool_]


class Steps(NamedTuple):
    observe_all: Callable[..., None]
    step_first: Callable[..., bool]
    step_all: Callable[..., None]


def compile_steps(
    play: Callable[..., None], observe: Callable[..., None], select_sight: Callable[..., Any]
) -> Steps:
    """Build the entry points from an environment's compiled functions.

    They are `play(city, tables, trips, state, action, tally)`, `observe(city, tables, state, sight, mask)`
    and `select_sight(sights, index)`. `tables` is whatever else the environment needs, and a sight is the
    tuple of an observation's arrays.
    """

    def observe_all(city: City, tables: Any, states: State, sights: Any, masks: Masks) -> None:
        for index in range(len(masks)):
            observe(city, tables, select(states, index), select_sight(sights, index), masks[index])

    def step_first(
        city: City,
        tables: Any,
        states: State,
        trips: Trips,
        action: Any,
        sight: Any,
        masks: Masks,
        tallies: Tallies,
    ) -> Any:
        state = select(states, 0)
        play(city, tables, trips[0], state, action, tallies[0])
        observe(city, tables, state, sight, masks[0])
        return is_over(city, state)

    def step_all(
        city: City,
        tables: Any,
        calendar: Calendar,
        episodes: Episodes,
        actions: NDArray[Any],
        same_step: bool,
        sights: Any,
        final_sights: Any,
        masks: Masks,
        tallies: Tallies,
        ended: NDArray[np.bool_],
    ) -> None:
        for index in range(len(actions)):
            state = select(episodes.states, index)
            restart = is_over(city, state)
            if not restart:
                play(city, tables, episodes.trips[index], state, actions[index], tallies[index])
                ended[index] = is_over(city, state)
            if ended[index] and same_step:
                observe(city, tables, state, select_sight(final_sights, index), masks[index])
                restart = True
            if restart:
                begin(calendar, episodes, index, restart)
            observe(city, tables, state, select_sight(sights, index), masks[index])

    return Steps(
        fixed_types(kernel(observe_all)), fixed_types(kernel(step_first)), fixed_types(kernel(step_all))
    )
