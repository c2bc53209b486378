"""The policy `milp`: one plan for expected demand, followed whatever happens."""

import warnings
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from bss_gym.envs.view import View
from bss_gym.errors import InputWarning

from ..solving.result import NoSolutionError, Status
from .problem import Problem, Variant
from .solver import LIMITS, improve, start_plan


class PlanOnce:
    """Solve Liang's model when built. A truck begins each period's work at its start, or as soon after as it can."""

    def __init__(
        self,
        view: View,
        period_minutes: int = 30,
        time_constraints: str = "compact",
        start_iterations: int | None = None,
        solver: str = "cbc",
        nodes: int = LIMITS.nodes,
        time_limit: float = LIMITS.seconds,
        seed: int = 0,
    ) -> None:
        self._view, self._problem = view, Problem.from_scenario(view.scenario, period_minutes)
        variant = Variant(time_constraints)
        limits = LIMITS.with_given(solver=solver, nodes=nodes, seconds=time_limit, seed=seed)
        self.plan, self._status = start_plan(self._problem, start_iterations, seed), Status.UNSOLVED
        try:
            result = improve(self._problem, variant, limits, self.plan)
            self.plan, self._status = result.plan, result.status
        except NoSolutionError as error:
            instead = "follows its start solution" if self.plan else "leaves the trucks standing"
            warnings.warn(f"{error} The policy milp {instead}.", InputWarning, stacklevel=2)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._next_period = [0] * len(self._problem.truck_loads)
        self.counts = Counter(timeouts=int(self._status is Status.TIME_LIMIT))

    def act(self, observation: object) -> NDArray[np.int64]:
        self.counts["fallbacks"] += self._status is Status.UNSOLVED
        plan, truck = self.plan, self._view.truck
        period, quantity, stop = self._next_period[truck], 0, self._view.trucks["station"][truck]
        # The last edge is the end of the day, which the clock never reaches while orders are wanted.
        if plan and self._view.now >= self._problem.edges[period]:
            quantity = plan.quantities[period, truck]
            stop = plan.stations[min(period + 1, len(plan.stations) - 1), truck]
            self._next_period[truck] += 1
        return np.array([self._problem.truck_capacity + quantity, stop], np.int64)
