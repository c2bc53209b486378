"""Compare this installation's speed with another's, given its Python. They take turns, so run it on a quiet machine."""

import argparse
import subprocess
import sys
from contextlib import ExitStack
from statistics import median
from tempfile import TemporaryDirectory

from speed import first_step, ratio, trained

# It plays a round for each line that it reads, with choices near the hints, and prints the steps a second.
FEATURES = """
import sys, time
import gymnasium as gym, numpy as np, bss_gym.agents as agents

count, random = int(sys.argv[1]), np.random.default_rng(0)
envs = gym.make_vec("BSS/TruckRouting-v0", count, autoreset_mode="SameStep")
if hasattr(agents, "ShortList"):
    batch = agents.ShapedReward(agents.ShortList(envs))
    seen = batch.reset(seed=0)[0], batch.action_masks()
    step = lambda choices: (batch.step(choices)[0], batch.action_masks())
else:  # The first release has them as private parts.
    from bss_gym.agents.batch import Batch
    from bss_gym.agents.lenses.orders import OrderLens
    batch = Batch(envs, OrderLens(envs.view))
    batch.reset(0)
    seen = batch.seen
    step = lambda choices: (batch.lens.shaped(batch.step(choices), 1.0), batch.seen)[1]

for _ in sys.stdin:
    seconds = 0
    for _ in range(150):
        (features, masks), loads = seen, seen[0]["loads"].shape[1]
        hints = np.hstack([features["loads"][..., 0], features["stops"][..., 0]])
        scores = np.where(masks, 0.15 * hints + random.gumbel(size=masks.shape), -np.inf)
        choices = np.column_stack([scores[:, :loads].argmax(1), scores[:, loads:].argmax(1)])
        began = time.perf_counter()
        seen = step(choices)
        seconds += time.perf_counter() - began
    print(150 * count / seconds, flush=True)
"""

BARE = """
import sys, time
import gymnasium as gym, bss_gym

envs = gym.make_vec(sys.argv[1], 256, autoreset_mode="SameStep")
envs.action_space.seed(0), envs.reset(seed=0)
actions = [envs.action_space.sample() for _ in range(150)]
for _ in sys.stdin:
    began = time.perf_counter()
    for action in actions:
        envs.step(action)
    print(150 * 256 / (time.perf_counter() - began), flush=True)
"""
IDS = "from bss_gym.envs import env_specs; print(*(spec.id for spec in env_specs()))"


def show(name, pairs):
    ours, theirs = zip(*pairs, strict=True)
    print(f"{name:44} {median(ours):11,.2f} {median(theirs):11,.2f} {ratio(ours, theirs):6.2f}", flush=True)


def in_turns(pythons, script, argument, rounds):
    """Return each round's speeds, after one that warms up."""

    def play(process):
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        commands = ([python, "-P", "-c", script, argument] for python in pythons)
        processes = [stack.enter_context(subprocess.Popen(command, **pipes)) for command in commands]
        return [list(map(play, processes)) for _ in range(rounds + 1)][1:]


def environments(pythons, rounds):
    for env in subprocess.check_output([pythons[1], "-P", "-c", IDS], text=True).split():
        show(f"256 of {env}, steps/s", in_turns(pythons, BARE, env, 5 * rounds))


def features(pythons, rounds):
    for count in ("256", "1024"):
        show(f"{count} with features and shaping, steps/s", in_turns(pythons, FEATURES, count, 3 * rounds))


def start_up(pythons, rounds):
    def cold(python):
        with TemporaryDirectory() as cache:
            return first_step(cache, python)

    show("to the first step with an empty cache, s", [list(map(cold, pythons)) for _ in range(rounds)])


def training(pythons, rounds):
    for python in pythons:
        trained("--steps", "1", python=python)  # It fills the cache.
    for seed in range(rounds):
        flags = "--seed", str(seed)
        records = [trained(*flags, python=python) for python in pythons]
        show(f"bss-gym train --seed {seed}, steps/s", [[each["steps"] / each["seconds"] for each in records]])
        # The first cities are small enough for every release to validate on the same days.
        show(
            "  its last return in the first five cities",
            [[sum(each["validations"][-1]["returns"][:5]) / 5 for each in records]],
        )


PARTS = {part.__name__: part for part in (environments, features, start_up, training)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"Some of: {', '.join(PARTS)}")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print(f"{'':44} {'ours':>11} {'theirs':>11}  ratio")
    for name in options.parts:
        PARTS[name]([sys.executable, options.python], options.rounds)
