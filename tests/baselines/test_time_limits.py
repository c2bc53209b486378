import time

import mip
import numpy as np
import pytest

from bss_gym import InputError, compare
from bss_gym.baselines.solving.milp import Limits, Program, adjust, total
from bss_gym.baselines.solving.result import SearchEndedError, Status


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


@pytest.mark.parametrize(
    "policy", ["master-tour:preset=paper,iterations", "milp:preset=paper,start_iterations"]
)
def test_the_papers_presets_refuse_an_effort_that_no_machine_could_keep(policy):
    with pytest.raises(InputError, match="limit"):
        compare(f"{policy}=1000000000000", env="TruckWeek", scenario="synthetic-5", episodes=1, workers=1)
