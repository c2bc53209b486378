"""`milp:preset=paper`: one plan for the paper's objective, followed whatever happens."""

import warnings
from collections import Counter, deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bss_gym.clock import DAY
from bss_gym.envs.view import View
from bss_gym.errors import InputWarning

from ..actions import truck_action
from ..solving.result import NoSolutionError, Status
from .days import day_problem
from .fluid import follow
from .problem import Problem, Variant, period_seconds
from .solver import LIMITS, check_start, improve, start_plan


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
        time_limit: float | None = None,
        seed: int = 0,
    ) -> None:
        self._view, self._period, self._iterations = view, period_seconds(period_minutes), start_iterations
        self._variant = Variant(time_constraints)
        self._limits = LIMITS.with_given(solver=solver, nodes=nodes, seconds=time_limit, seed=seed)
        self._prepare()
        self.reset()

    def _prepare(self) -> None:
        self._solve(day_problem(self._view, self._view.city(), self._period))

    def _solve(self, problem: Problem) -> None:
        self._problem, self._status = problem, Status.UNSOLVED
        self.plan = start_plan(problem, self._iterations, self._limits.seed)
        self._work: dict[str, Any] = {}
        try:
            result = improve(problem, self._variant, self._limits, self.plan)
            if self.plan:
                self._work = {
                    "start_objective": follow(problem, self.plan).loss,
                    "final_objective": result.objective,
                }
            self.plan, self._status = result.plan, result.status
        except NoSolutionError as error:
            instead = "follows its start solution" if self.plan else "leaves the trucks standing"
            warnings.warn(f"{error} The policy milp {instead}.", InputWarning, stacklevel=2)

    def reset(self, seed: int | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self._begin_plan()

    def _begin_plan(self) -> None:
        self._periods = [deque(np.flatnonzero(own).tolist()) for own in self._problem.time_at_work().T]
        self.counts.update(self._work)
        self.counts["timeouts"] += self._status is Status.TIME_LIMIT

    def act(self, observation: object) -> NDArray[np.int64]:
        self.counts["fallbacks"] += self._status is Status.UNSOLVED
        plan, truck = self.plan, self._view.truck
        periods, quantity, stop = self._periods[truck], 0, self._view.trucks["station"][truck]
        if plan and periods and self._view.now >= self._problem.edges[periods[0]]:
            period = periods.popleft()
            quantity, stop = (
                plan.quantities[period, truck],
                plan.stations[periods[0] if periods else period, truck],
            )
        return truck_action(self._problem.truck_capacity, quantity, stop)


class PlanDaily(PlanOnce):
    """Solve it at each day's first order, from the state that is found, with the night and next morning included."""

    def _prepare(self) -> None:
        self._city = self._view.city()
        if self._iterations is not None:
            check_start(self._iterations, len(self._view.forecast.models))

    def reset(self, seed: int | None = None) -> None:
        self.counts, self._day = Counter(), -1

    def act(self, observation: object) -> NDArray[np.int64]:
        if self._view.now // DAY != self._day:
            self._day = self._view.now // DAY
            self._solve(day_problem(self._view, self._city, self._period))
            self._begin_plan()
        return super().act(observation)
