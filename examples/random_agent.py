"""Play one day with random actions that the masks allow."""

import gymnasium as gym
import numpy as np

import bss_gym  # noqa: F401  (registers the environments)

env = gym.make("BSS/TruckRouting-v0", scenario="san-francisco", trucks=2)
env.action_space.seed(0)
observation, info = env.reset(seed=0)

lost, steps, terminated = 0, 0, False
while not terminated:
    quantities, stations = np.split(env.action_masks().astype(np.int8), env.action_space.nvec[:1])
    action = env.action_space.sample(mask=(quantities, stations))
    observation, reward, terminated, truncated, info = env.step(action)
    lost += info["lost_rentals"] + info["lost_returns"]
    steps += 1

print(f"{steps} decisions, {lost} riders lost")
