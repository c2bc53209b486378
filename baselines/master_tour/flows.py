"""The riders' side of the model: equations (5) to (9) and (18), and the lower bound on the cost that follows from it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..solving.milp import Limits, Program, Variables, adjust, summed, total, values
from .network import Floats, Network, Node, Rides

# Solvers meet their rows only this closely.
SLACK = 1e-6
MOST_BOUND_NODES = 10_000


class Flows:
    """Trips and fill levels. I and γ are substituted, and β exists only where something happens.

    `loaded` is what vehicles take from a node, and `parked` what they bring to it.
    """

    def __init__(
        self,
        program: Program,
        network: Network,
        rides: Rides,
        loaded: Mapping[Node, Any],
        parked: Mapping[Node, Any],
        whole: bool,
    ) -> None:
        kinds, self._kind_of, counts = np.unique(rides, return_inverse=True, return_counts=True)
        self._dropped = program.variables(counts.shape, counts, whole)  # (5): ζ - f
        self.lost = total(self._dropped, kinds["weight"])
        self.opening = program.variables(network.docks.shape, network.docks, whole)
        if network.free_fill:
            program.require([total(self.opening) <= network.bikes])  # (6)
        else:
            adjust(self.opening, lb=network.opening, ub=network.opening)

        rentals, returns = defaultdict(list), defaultdict(list)
        for (origin, depart, destination, arrive, _), count, dropped in zip(
            kinds.tolist(), counts.tolist(), self._dropped, strict=True
        ):
            rentals[Node(origin, depart)].append(count - dropped)
            returns[Node(destination, arrive)].append(count - dropped)
        levels: Variables = self.opening.copy()
        for node in sorted({*rentals, *returns, *loaded}):
            docks = int(network.docks[node.place])
            arrived = levels[node.place] + summed(returns.get(node, ()))
            if node in returns or node in parked:
                program.require([arrived + parked.get(node, 0) <= docks])  # (9)
            level = levels[node.place] = program.model.add_var(ub=docks)
            left = arrived - summed(rentals.get(node, ())) - loaded.get(node, 0)
            program.require([level == left])  # (7), (8)
        for closing, opening in zip(levels, self.opening, strict=True):
            if closing is not opening:  # (18)
                program.require(gap <= network.tolerance for gap in (closing - opening, opening - closing))

    def served(self, solution: Floats) -> NDArray[np.bool_]:
        """Of equal trips, the first are served."""
        to_drop = np.rint(values(solution, self._dropped)).tolist()
        served = np.ones(len(self._kind_of), np.bool_)
        for ride, kind in reversed(list(enumerate(self._kind_of.tolist()))):
            served[ride], to_drop[kind] = to_drop[kind] <= 0, to_drop[kind] - 1
        return served


def cost_bound(network: Network, rides: Rides, most_lost: float, limits: Limits) -> float | None:
    """Return the least cost of a plan with vehicles, if they were everywhere at once and drove for nothing."""
    shape = len(network.docks), network.periods + 1
    if np.prod(shape) > MOST_BOUND_NODES:
        return None
    program = Program(limits)
    pickups, deliveries = program.variables(shape), program.variables(shape)
    aboard = program.variables((network.periods + 1,), network.vehicles * network.capacity)
    program.require([aboard[0] == 0, aboard[-2] == 0])
    loaded: dict[Node, Any] = {}
    for time in range(1, network.periods):
        up, down = total(pickups[:, time]), total(deliveries[:, time])
        program.require([aboard[time] == aboard[time - 1] + up - down])
        program.require([up + down <= network.vehicles * int(network.arc_bikes.max())])
        loaded |= {Node(at, time): pickups[at, time] - deliveries[at, time] for at in range(shape[0])}
    program.require([Flows(program, network, rides, loaded, {}, whole=False).lost <= most_lost + SLACK])
    program.model.objective = total([pickups, deliveries], network.bike_euros)
    return network.vehicle_euros + program.solve().objective
