"""What each public part adds to stock MaskablePPO, at equal steps. It resumes in the folder that it is given."""

import argparse
import time
from pathlib import Path

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import bss_gym
from bss_gym.agents import SharedPolicy, make_vec_env, sb3_policy

SEEDS = (0, 1, 2)
SETTINGS = {
    "gamma": 1,
    "n_steps": 64,
    "batch_size": 512,
    "n_epochs": 1,
    "learning_rate": 1.5e-3,
    "ent_coef": 0.015,
}
# Each rung's features, whether its reward is shaped, and the settings of its `SharedPolicy`
RUNGS = {
    "mlp": (False, False, None),
    "shared": (False, False, {}),
    "shaped": (False, True, {}),
    "features": (True, True, {"hint_weight": 0}),
    "hints": (True, True, {}),
}


def trained(rung, seed, steps, folder):
    features, shaped, shared = RUNGS[rung]
    if not (path := folder / f"{rung}-{seed}-{steps}.zip").exists():
        began = time.process_time()
        envs = make_vec_env("TruckRouting", 256, features=features, shaped=shaped)
        policy, keywords = SharedPolicy, shared
        if shared is None:  # The shared network scales its rewards itself.
            envs = VecNormalize(envs, norm_obs=False, gamma=1)
            policy, keywords = "MultiInputPolicy", {"net_arch": [128, 128], "activation_fn": torch.nn.ReLU}
        MaskablePPO(policy, envs, policy_kwargs=keywords, seed=seed, **SETTINGS).learn(steps).save(path)
        print(f"{path.stem}: {time.process_time() - began:.0f} s", flush=True)
    return sb3_policy(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=600_000)
    parser.add_argument("--split", default="test")
    given = parser.parse_args()
    torch.set_num_threads(1)
    runs = {rung: [trained(rung, seed, given.steps, given.folder) for seed in SEEDS] for rung in RUNGS}
    print(bss_gym.compare({"greedy": "greedy", "nothing": "nothing"} | runs, split=given.split, workers=0))
