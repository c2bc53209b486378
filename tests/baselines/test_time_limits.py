import itertools
import math
import time

import gymnasium as gym
import mip
import numpy as np
import pytest

from bss_gym import InputError, compare, make_policy
from bss_gym.baselines.liang import solver as liang
from bss_gym.baselines.solving.milp import Limits, Program, adjust, total
from bss_gym.baselines.solving.result import SearchEndedError, Status

from .test_solvers import every_solver, liang_problem, outcome


@pytest.fixture
def pause(monkeypatch):
    """From its call on, a day passes between any two looks at the clock. It returns the limits that the solver gets."""

    def begin():
        limits, days, optimize = set(), itertools.count(1), mip.Model.optimize

        def noted(model, max_seconds, **others):
            limits.add(max_seconds)
            return optimize(model, max_seconds, **others)

        monkeypatch.setattr(mip.Model, "optimize", noted)
        monkeypatch.setattr(time, "perf_counter", lambda: 86_400.0 * next(days))
        return limits

    return begin


@every_solver
def test_a_pause_changes_no_solver_s_result(solve, problem, pause):
    unbroken = outcome(solve(problem(), iterations=50))
    limits = pause()
    assert outcome(solve(problem(), iterations=50)) == unbroken
    assert limits <= {math.inf}


def test_a_large_model_ends_after_so_many_windows_unless_the_user_gives_a_time(monkeypatch, pause):
    monkeypatch.setitem(liang.LARGEST_MODEL, "compact", 0)
    monkeypatch.setattr(liang, "MOST_WINDOWS", 1)
    windows, improve = [], liang.Sweeper._improve
    monkeypatch.setattr(liang.Sweeper, "_improve", lambda *given: windows.append(improve(*given)))
    pause()
    assert (liang.solve(liang_problem(), iterations=50).status, len(windows)) == (Status.FEASIBLE, 1)
    assert liang.solve(liang_problem(), iterations=50, time_limit=60).status is Status.TIME_LIMIT


MORNING = {"scenario": "synthetic-6", "end": "08:00", "opening_fill": 0.1}


@pytest.mark.parametrize(
    ("name", "policy", "settings"),
    [
        ("TruckRouting", "milp", MORNING),
        ("TruckRouting", "milp:preset=paper:start_iterations=50", MORNING),
        ("TruckRouting", "milp-rolling", MORNING),
        ("TruckRouting", "master-tour", MORNING),
        ("FillLevel", "lp", MORNING),
        ("Redeployment", "milp", {"preset": "paper-12-6-3"}),
        ("Redeployment", "milp-oracle", {"preset": "paper-12-6-3"}),
    ],
)
def test_no_policy_gives_its_solver_a_time_limit_of_its_own(name, policy, settings, pause):
    env, limits = gym.make(f"BSS/{name}-v0", **settings), pause()
    observation, player = env.reset(seed=0)[0], make_policy(policy, env)
    player.reset(0)
    player.act(observation)
    assert limits == {math.inf}
    assert not player.counts["timeouts"]


def assignment(limits):
    program = Program(limits)
    shares = program.variables((30, 30))
    program.require(total(line) == 1 for line in (*shares, *shares.T))
    return program, shares


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_each_solve_of_a_model_has_the_whole_time_limit(solver):
    program, shares = assignment(Limits(solver, seconds=0.3))
    random, began = np.random.default_rng(0), time.process_time()
    while time.process_time() < began + 1.5:
        adjust(shares, obj=random.random(shares.shape))
        assert program.solve().status is Status.OPTIMAL


def test_a_truncated_lp_is_a_timeout_even_if_the_solver_s_clock_is_ahead(monkeypatch):
    program, _ = assignment(Limits("highs"))
    monkeypatch.setattr(program.model, "optimize", lambda **limits: mip.OptimizationStatus.TRUNCATED)
    with pytest.raises(SearchEndedError, match="time limit") as ended:
        program.solve()
    assert ended.value.status is Status.TIME_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    "policy", ["master-tour:preset=paper,iterations", "milp:preset=paper,start_iterations"]
)
def test_the_papers_presets_refuse_an_effort_that_no_machine_could_keep(policy):
    with pytest.raises(InputError, match="limit"):
        compare(f"{policy}=1000000000000", env="TruckWeek", scenario="synthetic-5", episodes=1, workers=1)
