"""A city as a graph of plain arrays, for graph networks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...pictures.geography import lay_out
from ...scenario.demand import PART_OF_QUARTER, PARTS
from ...scenario.model import Scenario

NEIGHBOURS = 8


class Graph(NamedTuple):
    """Its nodes are the rows of the observation: stations, or areas."""

    coordinates: NDArray[np.float32]  # (nodes, 2): km to the east and to the north of the city's centre
    drive_seconds: NDArray[np.float32]  # (nodes, nodes): from and to
    neighbours: NDArray[np.int64]  # (nodes, neighbours): the others with the shortest drives, nearest first
    flows: NDArray[np.float32]  # (nodes, nodes): the trips to expect in a day, from and to

    @property
    def edges(self) -> NDArray[np.int64]:
        """(2, nodes * neighbours): each neighbour above its node, which is PyTorch Geometric's `edge_index`."""
        nodes, neighbours = self.neighbours.shape
        return np.array([self.neighbours.ravel(), np.arange(nodes).repeat(neighbours)])


def station_graph(days: Sequence[Scenario], neighbours: int, members: NDArray[Any] | None = None) -> Graph:
    """Return the graph of all stations, or of some, with the mean flows of these days' models."""
    nodes = np.arange(len(days[0].stations)) if members is None else members
    flows = sum(_daily_flows(day)[np.ix_(nodes, nodes)] for day in days) / len(days)
    return graph_of(days[0], nodes, flows, neighbours)


def graph_of(scenario: Scenario, nodes: NDArray[Any], flows: Any, neighbours: int) -> Graph:
    """`nodes` names the station at which each lies. A small graph has fewer neighbours than were asked for."""
    count = min(checks.whole("neighbours", neighbours, 1), len(nodes) - 1)
    seconds = scenario.travel_seconds[np.ix_(nodes, nodes)].astype(np.float32)
    to_others = np.where(np.eye(len(nodes), dtype=np.bool_), np.inf, seconds)
    return Graph(
        lay_out(scenario.stations)[nodes].astype(np.float32),
        seconds,
        to_others.argsort(axis=1, kind="stable")[:, :count].astype(np.int64),
        np.asarray(flows, np.float32),
    )


def _daily_flows(scenario: Scenario) -> NDArray[Any]:
    count, (rows, shares) = len(scenario.stations), scenario.demand.route_shares()
    departures = np.concatenate(
        [scenario.rates[part == PART_OF_QUARTER].sum(axis=0) for part in range(PARTS)]
    )
    pairs = rows % count * count + scenario.demand.route_destinations
    return np.bincount(pairs, departures[rows] * shares, count**2).reshape(count, count)
