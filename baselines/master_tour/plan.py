"""Master tours, and the flows of one day on them."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .network import Ints, Network, Node, Rides

# Every node that a vehicle touches, from the depot at time point 0 to the depot at the last one.
Tour = tuple[Node, ...]
Arc = tuple[Node, Node]


@dataclass(frozen=True, eq=False)
class Plan:
    network: Network
    rides: Rides
    tours: list[Tour]
    loads: list[list[int]]  # for each tour, what the vehicle carries away from each node
    opening: Ints  # (stations,)
    served: NDArray[np.bool_]  # (rides,)

    @property
    def lost(self) -> float:
        """The weight of the trips that are not served."""
        return float(self.rides["weight"][~self.served].sum())

    @property
    def service_level(self) -> float:
        """Equation (1)."""
        return float(self.served.mean()) if len(self.served) else 1.0

    @property
    def cost(self) -> float:
        """Equation (3)."""
        handling = abs(self.loaded()).sum(axis=0) @ self.network.bike_euros
        return tours_euros(self.network, self.tours) + float(handling)

    def loaded(self) -> Ints:
        """Return what vehicles take from each station at each time point. Those that meet may swap bikes."""
        taken = np.zeros((len(self.opening) + 1, self.network.periods + 1), np.int64)
        for tour, loads in zip(self.tours, self.loads, strict=True):
            np.add.at(taken, tuple(np.transpose(tour)), np.diff(loads, prepend=0))
        return taken[:-1]

    def fill_levels(self) -> Ints:
        """Return β: the bikes at each station just after each time point."""
        change, served = -self.loaded(), self.rides[self.served]
        np.add.at(change, (served["origin"], served["depart"]), -1)
        np.add.at(change, (served["destination"], served["arrive"]), 1)
        return np.asarray(self.opening[:, None] + change.cumsum(axis=1))


def arcs_of(tours: list[Tour]) -> Counter[Arc]:
    return Counter(arc for tour in tours for arc in pairwise(tour))


def tours_euros(network: Network, tours: list[Tour]) -> float:
    driving = sum(network.arc_euros[tail.place, head.place] for tail, head in arcs_of(tours).elements())
    return float(network.vehicle_euros * len(tours) + driving)
