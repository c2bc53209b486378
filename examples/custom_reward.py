"""A reward of your own from the measures in `info`: a lost return counts double, and driving costs."""

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnvWrapper

from bss_gym.agents import make_vec_env

torch.set_num_threads(1)  # The network is too small to gain from more.
PRICES = {"lost_rentals": 1.0, "lost_returns": 2.0, "distance_km": 0.2}


class OwnReward(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, _, ended, infos = self.venv.step_wait()
        costs = [sum(price * info[measure] for measure, price in PRICES.items()) for info in infos]
        return observations, -np.array(costs, np.float32), ended, infos


envs = OwnReward(make_vec_env("TruckRouting", 64))
model = MaskablePPO("MultiInputPolicy", envs, gamma=1, n_steps=32, batch_size=512).learn(2_000)
actions, _ = model.predict(envs.reset(), action_masks=envs.action_masks())
_, rewards, _, infos = envs.step(actions)
print(f"a reward of {rewards[0]:.2f} for a step of {infos[0]['distance_km']:.2f} km")
