"""An order's work as one number, so that it can stand where the truck baselines have a quantity."""

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Struct, inlined
from bss_gym.envs.view import Stateless
from bss_gym.simulator.charges import AnyState
from bss_gym.simulator.city import City
from bss_gym.simulator.swapping import Work, give_work

# More than any part of the work can be, either way
BASE = 2**16


@inlined
def packed(work: Work) -> int:
    return ((work[0] + BASE // 2) * BASE + work[1] + BASE // 2) * BASE + work[2]


@inlined
def unpacked(number: int) -> Work:
    return number // BASE // BASE - BASE // 2, number // BASE % BASE - BASE // 2, number % BASE


@inlined
def give_packed(city: City, state: AnyState, work: int, stop: int, tally: Struct) -> None:
    give_work(city, state, unpacked(work), stop, tally)


def action_for(city: City, work: Work, stop: int) -> NDArray[np.int64]:
    return np.array([work[0] + city.truck_capacity, work[1] + city.truck_capacity, work[2], stop], np.int64)


class StayPut(Stateless):
    """Move no bike and no truck, and swap no battery."""

    def act(self, observation: object) -> NDArray[np.int64]:
        view, none = self._view, self._view.scenario.settings.truck_capacity
        return np.array([none, none, 0, view.trucks["station"][view.truck]], np.int64)
