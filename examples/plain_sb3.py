"""Stable-Baselines3 as it comes. Raise the steps to some millions to see it learn."""

from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy

from bss_gym.agents import make_vec_env

envs = make_vec_env("TruckRouting", 64, distinct_days=True)
model = MaskablePPO("MultiInputPolicy", envs, gamma=1, n_steps=32, batch_size=512)
model.learn(4_000)
validation = make_vec_env("TruckRouting", 10, split="validation", distinct_days=True)
mean, _ = evaluate_policy(model, validation, n_eval_episodes=30)
print(f"{-mean:.1f} riders lost a day")
