"""What the operator did at which station, read from the states between the steps.

The simulator keeps no such log, so that only replays pay for one.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._util.text import counted
from ...simulator.state import State


class Snapshot(NamedTuple):
    now: int
    truck: int  # the one that waits for an order
    trucks: NDArray[np.void]
    stocks: NDArray[np.int32]  # the bikes that each station would hold if nobody had ridden
    crews: Any = None  # in a city with e-bikes


@dataclass
class Visit:
    """One order's work."""

    time: int
    station: int
    truck: int | None = None
    bikes: int = 0  # brought; negative: taken
    swaps: int = 0
    arrives: bool = False  # whether the truck has just come

    @property
    def is_idle(self) -> bool:
        return not (self.bikes or self.swaps or self.arrives)


def work_text(bikes: int, swaps: int = 0) -> str:
    parts = [f"{'brings' if bikes > 0 else 'takes'} {counted(abs(bikes), 'bike')}"] * bool(bikes)
    return " and ".join(parts + [f"swaps {counted(swaps, 'battery', 'batteries')}"] * bool(swaps))


def snapshot_at(states: State) -> Snapshot:
    clock, stations = states.clock[0], states.stations[0]
    stocks = states.bikes[0] + stations["rentals"] - stations["returns"]
    return Snapshot(int(clock["now"]), int(clock["truck"]), states.trucks[0].copy(), stocks)


def level_visits(snapshots: list[Snapshot]) -> list[Visit]:
    """Without vehicles, bikes move at once at the start of a step."""
    return [
        Visit(before.now, station, bikes=int(after.stocks[station] - before.stocks[station]))
        for before, after in pairwise(snapshots)
        for station in np.flatnonzero(after.stocks != before.stocks).tolist()
    ]


def truck_visits(snapshots: list[Snapshot], swaps: list[NDArray[Any]] | None = None) -> list[Visit]:
    """A truck works where it took its last order. `swaps` are each truck's in each step."""
    visits: list[Visit] = []
    latest: dict[int, Visit] = {}
    for step, (before, after) in enumerate(pairwise(snapshots)):
        station = int(before.trucks["station"][before.truck])
        arrives = before.truck in latest and latest[before.truck].station != station
        latest[before.truck] = Visit(before.now, station, before.truck, arrives=arrives)
        visits.append(latest[before.truck])
        for truck, visit in latest.items():
            visit.bikes += int(before.trucks["load"][truck] - after.trucks["load"][truck])
            visit.swaps += int(swaps[step][truck]) if swaps else 0
    return [visit for visit in visits if not visit.is_idle]


def trailer_visits(snapshots: list[Snapshot]) -> list[Visit]:
    """A trailer takes its whole load as it leaves, and brings it as it parks."""
    visits = []
    for before, after in pairwise(snapshots):
        change, own = after.stocks - before.stocks, after.trucks[before.truck]
        station = int(before.trucks["station"][before.truck])
        if own["station"] != station:
            load = int(-change[station] if own["parked"] else own["load"])
            change[station] += load
            visits.append(Visit(before.now, station, before.truck, -load))
        stop = int(after.trucks["station"][after.truck])
        came = not before.trucks["parked"][after.truck] or stop != before.trucks["station"][after.truck]
        if came and after.trucks["parked"][after.truck]:
            visits.append(Visit(after.now, stop, after.truck, int(change[stop]), arrives=True))
    return visits
