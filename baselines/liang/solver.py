"""Solving Liang's problem, without Gymnasium."""

import math
import time
from dataclasses import replace
from itertools import islice

from bss_gym import checks
from bss_gym._jit.stopwatch import Stopwatch
from bss_gym.policies.pacing import check_in_time

from ..solving.milp import Limits
from ..solving.result import NoSolutionError, Result, SearchEndedError, Status
from ..windows.schedule import NO_CAUTION
from ..windows.sweeping import Sweeper
from .model import Model
from .problem import Plan, Problem, Variant, follow
from .start import SECONDS_AN_ITERATION, annealed_plan, as_schedule

LIMITS = Limits(nodes=10, cuts=False)
ITERATIONS_PER_VISIT, MOST_ITERATIONS = 100_000, 20_000_000
SWEEPS = 2
# Periods times trucks times stations squared, which is the size of the time constraints.
LARGEST_MODEL = {"pairs": 300_000, "compact": 1_500_000, "none": 5_000_000}
# Without a time limit these keep a solve to minutes, as nodes do not bound the first LP or the windows.
UNTIMED_SHARE, MOST_WINDOWS = 0.2, 2_000


def solve(
    problem: Problem,
    *,
    iterations: int | None = None,
    nodes: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    variant: Variant | None = None,
    solver: str = "cbc",
) -> Result[Plan]:
    """Anneal a start for so many `iterations`, and `improve` it. `nodes` and `time_limit` stop the MILP."""
    limits = LIMITS.with_given(solver=solver, nodes=nodes, seconds=time_limit, seed=seed)
    stopwatch = Stopwatch()
    with stopwatch.running():
        result = improve(problem, variant or Variant(), limits, start_plan(problem, iterations, seed))
    return replace(result, seconds=stopwatch.seconds)


def start_plan(problem: Problem, iterations: int | None, seed: int) -> Plan | None:
    """Return the annealed plan, or none for zero iterations."""
    if iterations is None:
        visits = len(problem.rentals) * len(problem.truck_loads)
        iterations = min(ITERATIONS_PER_VISIT * visits, MOST_ITERATIONS)
    check_start(iterations)
    return annealed_plan(problem, iterations, seed) if iterations else None


def check_start(iterations: int, plans: int = 1) -> None:
    """Refuse `start_iterations` that are no count, or too many for so many plans."""
    seconds = checks.whole("start_iterations", iterations, 0, 2**62) * SECONDS_AN_ITERATION
    check_in_time(plans * seconds, "start_iterations")


def improve(problem: Problem, variant: Variant, limits: Limits, start: Plan | None) -> Result[Plan]:
    """Return the solver's best plan, or the start if it finds none better. A large model is solved in windows.

    Raises
    ------
    NoSolutionError
        If the solver is missing, or if there is no start and the model is too large or a limit strikes first.
    """
    began = time.perf_counter()

    def unchanged(plan: Plan, status: Status) -> Result[Plan]:
        return Result(plan, follow(problem, plan).loss, None, status, time.perf_counter() - began)

    largest = LARGEST_MODEL[variant.time_constraints] * (UNTIMED_SHARE if limits.seconds == math.inf else 1)
    if problem.rentals.size * len(problem.truck_loads) * len(problem.docks) > largest:
        if start is None:
            raise NoSolutionError(
                "The model is too large to solve whole. Allow start_iterations, or use fewer stations or trucks, or longer periods."
            )
        return unchanged(*_by_windows(problem, variant, limits, start))

    model = Model(problem, variant, limits)
    try:
        solved = model.program.solve(model.start_from(start) if start else ())
    except SearchEndedError as ended:
        if start is None:
            raise
        return unchanged(start, ended.status)
    plan = model.plan(solved.plan)
    if start and follow(problem, start).loss <= follow(problem, plan).loss + 1e-6:
        plan = start
    best = unchanged(plan, solved.status)
    # No demand can be lost less than not at all.
    return replace(best, bound=min(max(solved.bound or 0, 0), best.objective))


def _by_windows(problem: Problem, variant: Variant, limits: Limits, start: Plan) -> tuple[Plan, Status]:
    """What a variant leaves free of the day's opening stays as the start has it."""
    demand, fleet, schedule = as_schedule(problem, variant, start, NO_CAUTION)
    sweeper, deadline = Sweeper(demand, fleet, schedule, limits), time.perf_counter() + limits.seconds
    windows = islice(sweeper.sweep(SWEEPS), MOST_WINDOWS if limits.seconds == math.inf else None)
    late = any(time.perf_counter() > deadline for _ in windows)
    plan = replace(start, stations=schedule.stations.T, quantities=schedule.quantities.T)
    return plan, Status.TIME_LIMIT if late or sweeper.counts["timeouts"] else Status.FEASIBLE
