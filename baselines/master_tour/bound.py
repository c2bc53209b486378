"""A lower bound on the cost in the full model."""

from typing import Any

import numpy as np

from ..solving.milp import Limits, Program, total
from .flows import Flows
from .model import SLACK
from .network import Network, Node, Rides

MOST_NODES = 10_000


def cost_bound(network: Network, rides: Rides, most_lost: float, limits: Limits) -> float | None:
    """Return the least cost of a plan with vehicles, if they were everywhere at once and drove for nothing."""
    shape = len(network.docks), network.periods + 1
    if np.prod(shape) > MOST_NODES:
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
