"""The policy `milp`: a plan for each day's expected demand, whose stops are kept and whose loads are adapted."""

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.envs.view import View

from ..presets import with_paper_preset
from ..timetabled import CAUTION, WINDOW_LIMITS, Timetabled
from ..windows.schedule import Demand, Fleet, Schedule
from .days import day_problem
from .paper import PlanDaily, PlanOnce
from .problem import Variant
from .schedule import as_schedule
from .start import SECONDS_AN_ITERATION, annealed_plan

ITERATIONS_PER_VISIT, MOST_ITERATIONS = 6_000, 60_000_000


class Milp(Timetabled):
    """Anneal a start, and let the solver improve it in so many `sweeps` over all trucks' windows."""

    name = "milp"

    def __init__(
        self,
        view: View,
        period_minutes: int | None = None,
        time_constraints: str = "compact",
        start_iterations: int | None = None,
        solver: str = "cbc",
        nodes: int = WINDOW_LIMITS.nodes,
        time_limit: float | None = None,
        seed: int = 0,
        sweeps: int = 1,
    ) -> None:
        limits = WINDOW_LIMITS.with_given(solver=solver, nodes=nodes, seconds=time_limit, seed=seed)
        super().__init__(view, period_minutes, sweeps, limits)
        self._variant = Variant(time_constraints)
        days = len(view.forecast.models)
        if start_iterations is None:
            start_iterations = min(round(ITERATIONS_PER_VISIT * self._truck_periods / days), MOST_ITERATIONS)
        self._iterations = checks.whole("start_iterations", start_iterations, 0, 2**62)
        self._prepare(days * self._iterations * SECONDS_AN_ITERATION, "start_iterations")

    def _start(self) -> tuple[Demand, Fleet, Schedule, NDArray[np.int64]]:
        problem = day_problem(self._view, self._city, self.period_seconds, self._day >= 0)
        plan = annealed_plan(problem, self._iterations, self._limits.seed, CAUTION)
        return *as_schedule(problem, self._variant, plan, CAUTION), problem.edges


milp = with_paper_preset("milp", Milp, PlanOnce)
daily_milp = with_paper_preset("milp", Milp, PlanDaily)
