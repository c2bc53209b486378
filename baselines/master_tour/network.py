"""The time-space network of section 2, and the riders' trips on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.scenario.record import Trips

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

# One trip between two time points. Equal trips are listed one by one.
RIDE = np.dtype(
    [
        ("origin", np.int64),
        ("depart", np.int64),
        ("destination", np.int64),
        ("arrive", np.int64),
        ("weight", np.float64),
    ],
    align=True,
)
Rides = NDArray[np.void]


class Network(NamedTuple):
    """Places are the stations and then the depot. The arc from a place to itself is its holding arc."""

    periods: int  # so the time points are 0 to this
    docks: Ints  # (stations,)
    opening: Ints  # (stations,): the opening fill, unless it is free
    free_fill: bool
    bikes: int  # the depot keeps those that a free fill leaves over
    tolerance: int  # Ψ
    loads_take_docks: bool  # constraint (9) as printed
    vehicles: int
    capacity: int
    budget: float
    vehicle_euros: float
    bike_euros: Floats  # (periods + 1,): for handling that ends at each time point
    arc_periods: Ints  # (places, places)
    arc_bikes: Ints  # (places, places): δ, what the time left on the arc lets the driver handle
    arc_euros: Floats  # (places, places)


class Node(NamedTuple):
    place: int
    time: int


def count_periods(window: tuple[int, int], period_seconds: int) -> int:
    """The last period takes in any rest, so that no vehicle plans on time that the day lacks."""
    return max((window[1] - window[0]) // period_seconds, 1)


def affordable_vehicles(network: Network) -> int:
    return max(
        count for count in range(network.vehicles + 1) if count * network.vehicle_euros <= network.budget
    )


def rides_of(trips: Trips, window: tuple[int, int], period_seconds: int, one_period: bool = False) -> Rides:
    """Put trips on the time points. Each takes whole periods, and ends with the day at the latest."""
    periods = count_periods(window, period_seconds)
    rides = np.ones(len(trips), RIDE)
    rides["origin"], rides["destination"] = trips["origin"], trips["destination"]
    rides["depart"] = np.minimum((trips["depart"] - window[0]) // period_seconds, periods - 1)
    taken = 1 if one_period else np.rint((trips["arrive"] - trips["depart"]) / period_seconds).clip(min=1)
    rides["arrive"] = np.minimum(rides["depart"] + taken, periods)
    return rides
