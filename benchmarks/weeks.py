"""Measure the memory of 64 batched weeks of the largest city. It needs `bss-gym fetch washington-2023`."""

import gymnasium as gym
from speed import WEEK, peak_bytes

envs = gym.make_vec(WEEK, 64, scenario="washington-2023", split="all")
envs.action_space.seed(0)
envs.reset(seed=0)
while not envs.step(envs.action_space.sample())[2].any():
    pass
print(f"peak memory over a week: {peak_bytes() / 1e9:.2f} GB")
