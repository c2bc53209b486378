"""Solving the paper's problem with any of its methods, without Gymnasium."""

from dataclasses import replace

import numpy as np

from bss_gym import checks
from bss_gym.tours.plans import Routes, TourPlan, checked_routes, plan_routes
from bss_gym.tours.problem import TourProblem

from ..solving.result import Result
from ..solving.stopping import StoppingRule
from . import METHODS
from .search import Search

DEFAULT_ITERATIONS = {"vns": 100, "static-vns": 100, "grasp": 20}
URGENCY_WEIGHTS = {"multiplicative": 0.001, "additive": 1.0}


def solve(
    problem: TourProblem,
    method: str = "vns",
    *,
    iterations: int | None = None,
    nodes: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    urgency: str = "multiplicative",
    urgency_weight: float | None = None,
    alpha: float = 0.1,
    start: Routes | None = None,
) -> Result[TourPlan]:
    """Return the best plan found, also when Ctrl-C or the clock ends the search.

    Parameters
    ----------
    iterations, time_limit
        The shakes of a VNS or the restarts of GRASP, and seconds. With neither, 100 shakes or 20 restarts.
    nodes
        Without effect, since no method has a MILP.
    urgency, urgency_weight
        "multiplicative" (14), with a weight per minute, or "additive" (13).
    alpha
        A randomised PILOT takes any stop within this share of the way from the best to the worst.
    start
        Routes to descend from first, such as those of an earlier plan. The better start is kept.
    """
    checks.known_names("method", [method], METHODS)
    checks.known_names("urgency", [urgency], URGENCY_WEIGHTS)
    weight = URGENCY_WEIGHTS[urgency] if urgency_weight is None else urgency_weight
    weight = checks.number("urgency_weight", weight, 0, 1e3)
    alpha, seed = checks.number("alpha", alpha, 0, 1), checks.whole("seed", seed, 0)
    start = checked_routes(problem, start) if start else None
    if iterations is None and time_limit is None:
        iterations = DEFAULT_ITERATIONS.get(method, 0)
    stopping, search = StoppingRule(iterations, time_limit), None
    with stopping.running():
        searched = _static(problem) if method == "static-vns" else problem
        search = Search(searched, urgency == "additive", weight, alpha, seed, stopping)
        if start:
            search.resume(start)
        for step in METHODS[method]:
            getattr(search, step)()
    plan = plan_routes(problem, search.best if search else [[] for _ in problem.capacities])
    return Result(plan, plan.objective, None, stopping.status, stopping.seconds, stopping.progress)


def _static(problem: TourProblem) -> TourProblem:
    """Ignore when demand comes, and add all of it to the targets."""
    targets = (problem.targets + problem.demand[:, -1]).clip(0, problem.docks)
    return replace(problem, targets=targets, demand=np.zeros((len(targets), 2)))
