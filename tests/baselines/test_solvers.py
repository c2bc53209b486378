"""What all four solvers have in common."""

import inspect
import pickle
from dataclasses import replace

import pytest

from bss_gym import InputError, load_scenario
from bss_gym.baselines import master_tour
from bss_gym.baselines.kloimuellner.solver import solve as solve_tours
from bss_gym.baselines.liang.problem import Problem
from bss_gym.baselines.liang.solver import solve as solve_liang
from bss_gym.baselines.manna.solver import solve as solve_manna
from bss_gym.baselines.master_tour.solver import LIMITS
from bss_gym.baselines.solving.result import Result, Status
from bss_gym.siting.instance import build_instance

from ..tours.problems import random_problem


def liang_problem():
    return Problem.from_scenario(load_scenario("synthetic-6").with_settings(end="08:00", opening_fill=0.1))


def master_problem():
    city = load_scenario("synthetic-6")
    return master_tour.build_problem(city, start="06:00", end="10:00", period_minutes=30, opening_fill=0.1)


SOLVERS = {
    "kloimuellner": (solve_tours, lambda: random_problem(0)),
    "liang": (solve_liang, liang_problem),
    "manna": (solve_manna, lambda: build_instance(preset="paper-12-6-3")),
    "master_tour": (master_tour.solve, master_problem),
}
every_solver = pytest.mark.parametrize(("solve", "problem"), SOLVERS.values(), ids=SOLVERS)


def documented(
    problem,
    *,
    iterations: int | None = None,
    nodes: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
): ...


def outcome(result):
    return pickle.dumps(result.plan), result.objective, result.bound, result.status


@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_has_the_documented_signature(name):
    problem, *shared = inspect.signature(documented).parameters.values()
    first, *others = inspect.signature(SOLVERS[name][0]).parameters.values()
    assert (first.name, first.kind) == (problem.name, problem.kind)
    assert [each for each in others if each.kind is each.KEYWORD_ONLY][: len(shared)] == shared
    assert all(each.default is not each.empty for each in others)


@every_solver
def test_one_call_suits_every_solver_and_repeats(solve, problem):
    first, second = (solve(problem(), iterations=50, nodes=5, time_limit=600, seed=1) for _ in range(2))
    assert isinstance(first, Result)
    assert first.status in (Status.OPTIMAL, Status.FEASIBLE)
    assert outcome(first) == outcome(second)


@every_solver
@pytest.mark.parametrize(
    ("bad", "cause"), [({"time_limit": 0}, "time limit must"), ({"seed": -1}, "seed must")]
)
def test_every_solver_refuses_a_bad_limit_or_seed(solve, problem, bad, cause):
    with pytest.raises(InputError, match=cause):
        solve(problem(), **bad)


def test_master_tours_take_a_network_with_its_days_and_limits():
    problem, effort = master_problem(), {"iterations": 2_000, "model": "none"}
    network, days, limits = problem.network, problem.days(3, 2), replace(LIMITS, seed=3)
    expected = master_tour.solve(problem, seed=3, days=2, **effort)
    assert expected.plan.tours
    for result in (
        master_tour.solve(network, days, None, limits=limits, **effort),
        master_tour.solve(problem, days, seed=3, **effort),
    ):
        assert outcome(result) == outcome(expected)
    with pytest.raises(InputError, match="a network with a list of days"):
        master_tour.solve(network)
