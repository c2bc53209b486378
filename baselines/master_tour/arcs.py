"""Sets of vehicle arcs: all of them, or the few around given tours."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from .network import Network, Node
from .plan import Arc, Tour


def count_all_arcs(network: Network) -> int:
    return int((network.periods + 1 - network.arc_periods).clip(min=0).sum())


def all_arcs(network: Network) -> list[Arc]:
    places = range(len(network.docks))
    return _arcs_among(network, (Node(place, time) for place in places for time in range(network.periods)))


def arcs_around(network: Network, tours: list[Tour]) -> list[Arc]:
    """Return the arcs among the tours' nodes and those one period before or after them."""
    shifted = (Node(place, time + shift) for tour in tours for place, time in tour for shift in (-1, 0, 1))
    return _arcs_among(network, shifted)


def _arcs_among(network: Network, nodes: Iterable[Node]) -> list[Arc]:
    """The depot is always there. No station is at the first or the last time point, or vehicles could start there."""
    depot = len(network.docks)
    times = defaultdict(set, {depot: set(range(network.periods + 1))})
    for place, time in nodes:
        if 0 < time < network.periods:
            times[place].add(time)
    return [
        (Node(tail, time), Node(head, time + periods))
        for tail, head in np.ndindex(network.arc_periods.shape)
        if tail in times and head in times
        for periods in [int(network.arc_periods[tail, head])]
        for time in sorted(times[tail])
        if time + periods in times[head]
    ]
