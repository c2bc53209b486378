"""The policy `lp`: a linear program over the coming periods, solved again in each."""

import math
import warnings
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.clock import HOUR
from bss_gym.envs.fill_level.actions import action_for
from bss_gym.envs.view import View
from bss_gym.errors import InputWarning
from bss_gym.forecast.expected_loss import checked_horizon
from bss_gym.forecast.flows import by_period

from ..solving.milp import Limits, Program, adjust, total, values
from ..solving.result import NoSolutionError

Floats = NDArray[np.float64]

# A move is worth a little more if it waits, since more is known by then.
WAITING = 0.995


class LevelModel:
    """Liang's station balance (3), with moves that need no truck and with safety margins.

    `inside` is the part of a station's bikes that keeps clear of both margins. The bikes are that,
    plus what reaches into the upper margin, less what is missing from the lower one.
    """

    def __init__(self, view: View, periods: int, margin_cost: float, limits: Limits) -> None:
        self._docks = view.scenario.stations.docks
        self._program = program = Program(limits)
        shape = periods, len(self._docks)
        self._opening = program.variables(shape[1:])
        self._added, self._taken, self._rented, self._returned, self._inside, self._high, self._low = (
            program.variables((7, *shape))
        )

        before = [total(bikes) for bikes in self._opening]
        for t in range(periods):
            # Moves conserve the bikes and keep to the limit.
            program.require(
                [
                    total(self._added[t]) == total(self._taken[t]),
                    total(self._added[t]) <= view.rules["move_limit"],
                ]
            )
            for s in range(shape[1]):
                moved = before[s] + self._added[t, s] - self._taken[t, s]
                before[s] = self._inside[t, s] + self._high[t, s] - self._low[t, s]
                # The level after the moves fits the station, and the served riders change it.
                program.require([moved >= 0, moved <= int(self._docks[s])])
                program.require([before[s] == moved + self._returned[t, s] - self._rented[t, s]])
        adjust(self._added, obj=(view.costs["bikes_handled"] + 1e-3) * WAITING ** np.arange(periods)[:, None])
        adjust(np.array([self._rented, self._returned]), obj=-1)
        self._margin_cost = margin_cost

    def solve(self, bikes: NDArray[np.int32], rentals: Floats, returns: Floats, safety: float) -> Floats:
        """Return the bikes to add to each station now."""
        margin = np.minimum(safety * np.sqrt(rentals + returns), self._docks / 2)
        adjust(self._opening, lb=bikes, ub=bikes)
        adjust(self._rented, ub=rentals)
        adjust(self._returned, ub=returns)
        adjust(self._inside, lb=margin, ub=self._docks - margin)
        # A margin matters only as far as there are riders who could run into it.
        adjust(self._low, ub=margin, obj=self._margin_cost * rentals / (rentals + 1))
        adjust(self._high, ub=margin, obj=self._margin_cost * returns / (returns + 1))
        solution = self._program.solve().plan
        return values(solution, self._added[0]) - values(solution, self._taken[0])


class RollingLp:
    """Plan the moves of the coming hours for expected demand, and make those of this period.

    Parameters
    ----------
    safety
        The margin that a station keeps from empty and full, in standard deviations of a period's net flow.
    margin_cost
        The cost of each bike inside a busy station's margin at the end of a period.
    """

    def __init__(
        self,
        view: View,
        horizon_hours: float = 6.0,
        safety: float = 2.5,
        margin_cost: float = 0.3,
        solver: str = "cbc",
        time_limit: float = 60.0,
    ) -> None:
        self._view, self._flows = view, view.forecast.flows
        seconds = checked_horizon(horizon_hours) * HOUR
        self._edges = (
            np.arange(math.ceil(seconds / view.rules["period_seconds"]) + 1) * view.rules["period_seconds"]
        )
        self._safety = checks.number("safety", safety, 0, 10)
        self._margin_cost = checks.number("margin_cost", margin_cost, 0, 1)
        self._limits = Limits(solver, seconds=time_limit)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """A new model forgets the solver's last basis, so an episode does not depend on those before it."""
        self.counts: Counter[str] = Counter()
        self._model: LevelModel | None = None

    def act(self, observation: object) -> NDArray[np.float32]:
        view, scenario = self._view, self._view.scenario
        rentals, returns = (
            by_period(counts, view.now + self._edges, scenario.settings.window) for counts in self._flows
        )
        try:
            if self._model is None:
                self._model = LevelModel(view, len(self._edges) - 1, self._margin_cost, self._limits)
            change = _whole_bikes(self._model.solve(view.bikes, rentals, returns, self._safety))
        except NoSolutionError as error:
            warnings.warn(f"{error} The policy lp moves no bikes.", InputWarning, stacklevel=1)
            self.counts["fallbacks"] += 1
            change = np.zeros(len(view.bikes))
        return action_for((view.bikes + change).clip(0, scenario.stations.docks), scenario.stations.docks)


def _whole_bikes(change: Floats) -> Floats:
    """Round by largest remainders, so that as many bikes are added as taken."""
    rounded = np.zeros_like(change)
    for sign in (1, -1):
        wanted = (sign * change).clip(min=0)
        whole = np.floor(wanted + 1e-6)
        whole[np.argsort(whole - wanted, kind="stable")[: max(round(wanted.sum() - whole.sum()), 0)]] += 1
        rounded += sign * whole
    return rounded
