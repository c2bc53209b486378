"""Stock MaskablePPO, from training to a comparison with the greedy baseline."""

import argparse

import torch
from sb3_contrib import MaskablePPO

import bss_gym
from bss_gym.agents import SharedPolicy, make_vec_env, sb3_policy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_500_000)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--split", default="validation", help="Keep test for a finished agent.")
arguments = parser.parse_args()
torch.set_num_threads(1)  # The network is too small to gain from more.

envs = make_vec_env("TruckRouting", 256, features=True, shaped=True)
model = MaskablePPO(
    SharedPolicy,
    envs,
    gamma=1,
    n_steps=64,
    batch_size=512,
    n_epochs=1,
    learning_rate=1.5e-3,
    ent_coef=0.015,
    seed=arguments.seed,
).learn(arguments.steps)
policies = {"greedy": "greedy", "mine": sb3_policy(model)}
print(bss_gym.compare(policies, split=arguments.split, workers=0))
