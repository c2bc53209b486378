"""What stays the same in every episode: the city, and what the hints weigh."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.clock import MINUTE
from bss_gym.envs.view import View
from bss_gym.forecast.load_costs import pulled_loads
from bss_gym.forecast.workload import usual_stop_seconds
from bss_gym.simulator.city import City

from ..featurizer import Floats


class Weights(NamedTuple):
    """They were tuned on training weeks of the home cities. Trained agents depend on them."""

    patience: float = 22.0 * MINUTE  # the time in which a gain's weight falls to 1/e
    time_price: float = 0.26  # what a truck is worth after an errand, as a share of the best rates on offer
    least_gain: float = 0.011  # of moving a bike
    km_weight: float = 0.95
    load_pull: float = 0.06
    load_share: float = 0.5
    lure: float = 0.025  # for the list: what it is worth to get a bike onto the truck, or off it
    revisits: float = 5.0  # a factor on the stops that the fleet has time for
    visit_gain: float = 0.035
    spread: float = 1.5  # of the fill level that a truck will find, in standard deviations
    shift: float = 0.6  # how much of the nowcast's shifts is believed
    trust: float = 0.85  # and of its volume
    stop_bikes: float = 4.0  # handled before a truck leaves


class Terrain(NamedTuple):
    city: City
    offsets: NDArray[np.int64]  # (stations + 1,): where each station's fill levels begin in a table
    km_cost: float
    handling_cost: float
    stop_seconds: float  # of a usual stop, with its drive
    load_costs: Floats  # (capacity + 1,): they keep a truck able to both load and unload
    weights: Weights


def terrain_of(view: View) -> Terrain:
    city, weights = view.city(), Weights()
    return Terrain(
        city,
        np.append(0, np.cumsum(city.docks + 1)).astype(np.int64),
        float(view.costs["distance_km"]),
        float(view.costs["bikes_handled"]),
        usual_stop_seconds(city),
        pulled_loads(city.truck_capacity, weights.load_pull, weights.load_share),
        weights,
    )
