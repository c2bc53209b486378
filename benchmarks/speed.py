"""Measure environment speed, scaling and start-up. Run it on a quiet machine.

Every environment takes actions that were drawn beforehand, evenly from its action space. The time
includes observations and resets. Rounds take turns, so that a ratio compares like with like.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
import psutil

import bss_gym  # noqa: F401

ENV, WEEK = "BSS/TruckRouting-v0", "BSS/TruckWeek-v0"
FIRST_STEP = f"""
import gymnasium as gym, bss_gym
env = gym.make("{ENV}")
env.reset(seed=0)
env.step(env.action_space.sample())
"""

Round = Callable[[], float]


def single(env: gym.Env[Any, Any], steps: int) -> Round:
    """Return a function that plays `steps` steps and gives the steps per second."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    env.reset(seed=0)

    def play() -> float:
        began = time.perf_counter()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps / (time.perf_counter() - began)

    return play


def batched(scenario: str, count: int, steps: int, env: str = ENV, **settings: Any) -> Round:
    """Same-step autoreset makes every counted step a real decision."""
    envs = gym.make_vec(env, num_envs=count, scenario=scenario, autoreset_mode="SameStep", **settings)
    actions = np.random.default_rng(0).integers(envs.single_action_space.nvec, size=(steps, count, 2))
    envs.reset(seed=0)

    def play() -> float:
        began = time.perf_counter()
        for action in actions:
            envs.step(action)
        return steps * count / (time.perf_counter() - began)

    return play


def take_turns(players: dict[str, Round], rounds: int) -> dict[str, list[float]]:
    for play in players.values():
        play()
    results = [{name: play() for name, play in players.items()} for _ in range(rounds)]
    return {name: [result[name] for result in results] for name in players}


def ratio(above: list[float], below: list[float]) -> float:
    return median(first / second for first, second in zip(above, below, strict=True))


def against_cartpole(rounds: int) -> None:
    players = {
        "CartPole-v1": single(gym.make("CartPole-v1"), 20_000),
        "single": single(gym.make(ENV), 20_000),
        "256 batched": batched("san-francisco", 256, 800),
    }
    speeds = take_turns(players, rounds)
    print("san-francisco        steps/s   ratio to CartPole-v1")
    for name, speed in speeds.items():
        print(f"{name:15} {median(speed):12,.0f} {ratio(speed, speeds['CartPole-v1']):7.2f}")


def weeks(rounds: int) -> None:
    print("\n256 batched     TruckWeek, steps/s   ratio to TruckRouting   with the week's fleet")
    for scenario in ("san-francisco", "bergen"):
        trucks = gym.make(WEEK, scenario=scenario).get_wrapper_attr("scenario").trucks
        # A round holds at least one whole week, and so its resets.
        players = {
            "week": batched(scenario, 256, 1_100, WEEK),
            "day": batched(scenario, 256, 1_100),
            "same fleet": batched(scenario, 256, 1_100, trucks=trucks),
        }
        week, day, same = take_turns(players, rounds).values()
        print(f"{scenario:15} {median(week):18,.0f} {ratio(week, day):23.2f} {ratio(week, same):23.2f}")


def scaling(rounds: int) -> None:
    print("\nmicroseconds a step   synthetic-200  synthetic-2000  growth")
    # A round holds at least one whole day of the larger city, and so its resets.
    makers: dict[str, Callable[[str], Round]] = {
        "single": lambda scenario: single(gym.make(ENV, scenario=scenario), 5_000),
        "64 batched": lambda scenario: batched(scenario, 64, 1_200),
    }
    for name, make in makers.items():
        small, large = take_turns(
            {size: make(f"synthetic-{size}") for size in ("200", "2000")}, rounds
        ).values()
        print(f"{name:21} {1e6 / median(small):13.2f} {1e6 / median(large):15.2f} {ratio(small, large):7.2f}")
    print(f"peak memory of this process: {peak_bytes() / 1e9:.2f} GB")


def peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def start_up(rounds: int) -> None:
    seconds = []
    for _ in range(rounds):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", FIRST_STEP], check=True)
        seconds.append(time.perf_counter() - began)
    print(f"\na whole process from import to first step, cache warm: {median(seconds):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    for measure in (against_cartpole, weeks, scaling, start_up):
        measure(options.rounds)
