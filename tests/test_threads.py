import multiprocessing
import threading
import time

import gymnasium as gym
import pytest

from bss_gym import InputError
from bss_gym._jit.threads import in_shares
from bss_gym.agents import LossColumns, ShapedReward, ShortList
from bss_gym.envs import env_specs

from .cities import ENV, assert_same, brief
from .test_package import python

IDS = [spec.id for spec in env_specs()]


@pytest.mark.parametrize("features", [lambda envs: envs, LossColumns, ShortList])
@pytest.mark.parametrize("env_id", IDS)
def test_no_result_depends_on_the_threads(env_id, features):
    one, three = (
        ShapedReward(
            features(gym.make_vec(env_id, 200, autoreset_mode="SameStep", threads=threads, **brief(env_id)))
        )
        for threads in (1, 3)
    )
    assert_same(one.reset(seed=1), three.reset(seed=1))
    one.action_space.seed(0)
    for _ in range(15):
        actions = one.action_space.sample()
        ours, theirs = one.step(actions), three.step(actions)
        assert_same(ours[:4], theirs[:4])
        assert_same(one.action_masks(), three.action_masks())


@pytest.mark.parametrize(("count", "threads"), [(1, 1), (1, 4), (7, 3), (3, 8), (64, 2)])
def test_every_episode_falls_to_one_share_and_the_shares_run_side_by_side(count, threads):
    taken, together = [], threading.Barrier(min(count, threads), timeout=60)

    def work(share):
        together.wait()
        taken.extend(range(*share))

    in_shares(work, count, threads)
    assert sorted(taken) == list(range(count))


@pytest.mark.parametrize("failing", [0, 1])
def test_after_ctrl_c_or_an_error_no_thread_works_on(failing):
    done = []

    def work(share):
        if share.first == failing:
            raise KeyboardInterrupt
        time.sleep(0.1 * share.first)
        done.append(share.first)

    with pytest.raises(KeyboardInterrupt):
        in_shares(work, 3, 3)
    assert len(done) == 2


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2", True, None, 10**6])
def test_an_impossible_number_of_threads_is_refused(threads):
    with pytest.raises(InputError, match="threads must be a whole number from 1 to 256"):
        gym.make_vec(ENV, 4, threads=threads)


PROGRAM = """
import multiprocessing, os, signal, sys, threading
import gymnasium as gym, bss_gym

def play(envs):
    envs.reset(seed=0)
    return sum(envs.step([[20, 1]] * 64)[1].sum() for _ in range(60))

if __name__ == "__main__":
    envs = gym.make_vec("BSS/TruckRouting-v0", 64, threads=2)
    print(play(envs))
    if sys.argv[1] == "Ctrl-C":
        try:
            threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
            while True:
                envs.step([[20, 1]] * 64)
        except KeyboardInterrupt:
            print(play(envs))
    else:
        with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
            print(pool.apply_async(play, [envs]).get(timeout=200))
"""


@pytest.mark.parametrize("event", ["Ctrl-C", *multiprocessing.get_all_start_methods()])
def test_threads_survive(event, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    before, after = python("program.py", event, cwd=tmp_path, timeout=300).split()
    assert float(before) == float(after) < 0
