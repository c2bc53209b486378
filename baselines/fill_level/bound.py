"""A lower bound on a day's cost in `FillLevel`, from a linear program that knows the day.

Every policy's day is one of its solutions, at the same cost. It has more freedom than they do: it may
refuse riders and split bikes, and a bike that found no dock may turn up at any station.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from bss_gym.envs.view import OracleView
from bss_gym.scenario.model import Scenario
from bss_gym.scenario.record import Trips

# The order of events within a second.
RETURN, MOVE, RENTAL = range(3)
# In a larger city, the stations that need no help count as one store without limits. That only lowers the bound.
MOST_STATIONS = 400


def lower_bound(view: OracleView, most_stations: int = MOST_STATIONS) -> float | None:
    """Return the bound for the day that has just begun. With roaming there is none."""
    scenario = view.scenario
    if scenario.settings.roaming:
        return None
    start, end = scenario.settings.window
    moves = np.arange(start, end, view.rules["period_seconds"])
    trips, periods, pooling = view.coming_trips(), len(moves), len(scenario.stations) > most_stations
    kept = _in_trouble(scenario, trips) if pooling else np.ones(len(scenario.stations), np.bool_)
    if not kept.any():
        return 0.0
    count, out = kept.sum(), np.flatnonzero(kept[trips["origin"]])
    back = np.flatnonzero((trips["arrive"] < end) & kept[trips["destination"]])

    # One event for each return, each station's moves and each rental, sorted by station and time.
    stations = np.concatenate(
        [trips["destination"][back], np.tile(np.flatnonzero(kept), periods), trips["origin"][out]]
    )
    times = np.concatenate([trips["arrive"][back], np.repeat(moves, count), trips["depart"][out]])
    kinds = np.repeat([RETURN, MOVE, RENTAL], [len(back), periods * count, len(out)])
    order = np.lexsort((kinds, times, stations))
    period_of_event = np.searchsorted(3 * moves + MOVE, 3 * times.astype(np.int64) + kinds, side="right") - 1
    # A run of returns or of rentals is at its worst at its end, so it needs only one level.
    opens_run = np.diff(kinds[order], prepend=-1).astype(bool) | (kinds[order] == MOVE)
    run_of_event = np.empty(len(order), np.int64)
    run_of_event[order] = opens_run.cumsum() - 1
    heads = order[opens_run]
    runs = np.arange(len(heads))
    run_station, run_kind, run_period = stations[heads], kinds[heads], period_of_event[heads]
    returns, move_runs, rentals = np.split(run_of_event, [len(back), len(back) + periods * count])
    return_runs, other_runs = runs[run_kind == RETURN], runs[run_kind != RETURN]
    follows = runs[1:][np.diff(run_station) == 0]

    program = _Program()
    served = program.columns(len(trips), upper=1, cost=-1)
    levels = program.columns(len(runs), upper=scenario.stations.docks[run_station])
    added = program.columns(len(move_runs), cost=view.costs["bikes_handled"])
    taken = program.columns(len(move_runs))
    refused = program.columns(len(return_runs), cost=1)
    # A stray bike is needed no sooner than at its new station's next rental or move.
    strays = program.columns(len(other_runs))
    pool = program.columns(periods)
    spare_moves = program.columns(periods)
    stored = program.columns(periods, upper=np.inf if pooling else 0, cost=view.costs["bikes_handled"])
    fetched = program.columns(periods, upper=np.inf if pooling else 0)

    opening = np.zeros(len(runs))
    opening[np.setdiff1d(runs, follows)] = scenario.opening_bikes[kept]
    # A run's level is the one before, changed by its events.
    program.rows(
        opening,
        (runs, levels, 1),
        (follows, levels[follows - 1], -1),
        (rentals, served[out], 1),
        (returns, served[back], -1),
        (return_runs, refused, 1),
        (move_runs, added, -1),
        (move_runs, taken, 1),
        (other_runs, strays, -1),
    )
    every = np.arange(periods)
    # Only bikes that were refused can turn up.
    program.rows(
        np.zeros(periods),
        (every, pool, 1),
        (every[1:], pool[:-1], -1),
        (run_period[return_runs], refused, -1),
        (run_period[other_runs], strays, 1),
    )
    # Moves conserve the bikes and keep to the limit.
    additions = (run_period[move_runs], added, 1), (every, stored, 1)
    program.rows(np.zeros(periods), *additions, (run_period[move_runs], taken, -1), (every, fetched, -1))
    program.rows(np.full(periods, view.rules["move_limit"]), *additions, (every, spare_moves, 1))
    return max(len(trips) + program.minimum(), 0.0)


def _in_trouble(scenario: Scenario, trips: Trips) -> NDArray[np.bool_]:
    """Return the stations that would run out of bikes or docks if all trips were served and no bike moved."""
    back = trips[trips["arrive"] < scenario.settings.window[1]]
    stations = np.append(back["destination"], trips["origin"])
    steps = np.repeat([1, -1], [len(back), len(trips)])
    order = np.lexsort((-steps, np.append(back["arrive"], trips["depart"]), stations))
    stations, sums = stations[order], np.append(0, steps[order].cumsum())
    levels = scenario.opening_bikes[stations] + sums[1:] - sums[np.searchsorted(stations, stations)]
    troubled = stations[(levels < 0) | (levels > scenario.stations.docks[stations])]
    return np.isin(np.arange(len(scenario.stations)), troubled)


class _Program:
    """Equations in bulk. python-mip adds them one by one, which for a large city takes longer than solving."""

    def __init__(self) -> None:
        self._parts: dict[str, list[Any]] = defaultdict(list)
        self._columns = self._rows = 0

    def columns(self, count: int, upper: Any = np.inf, cost: float = 0) -> Any:
        self._add(count, upper=upper, cost=cost)
        self._columns += count
        return np.arange(self._columns - count, self._columns)

    def rows(self, sums: Any, *terms: tuple[Any, Any, int]) -> None:
        for rows, columns, factor in terms:
            self._add(len(rows), row=self._rows + rows, column=columns, factor=factor)
        self._add(len(sums), sum=sums)
        self._rows += len(sums)

    def minimum(self) -> float:
        part = {name: np.concatenate(pieces) for name, pieces in self._parts.items()}
        entries = part["factor"], (part["row"], part["column"])
        matrix: Any = sparse.csr_array(entries, (self._rows, self._columns))
        bounds: Any = np.column_stack([np.zeros(self._columns), part["upper"]])
        result = linprog(part["cost"], A_eq=matrix, b_eq=part["sum"], bounds=bounds)
        if result.fun is None or not result.success:
            raise RuntimeError(f"The lower bound's linear program failed: {result.message}")
        return float(result.fun)

    def _add(self, count: int, **parts: Any) -> None:
        for name, values in parts.items():
            self._parts[name].append(np.broadcast_to(values, count))
