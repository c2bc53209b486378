"""A network of your own: the same layers for every station, pooled, so that its size is that of no city."""

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from bss_gym.agents import make_vec_env

torch.set_num_threads(1)  # The network is too small to gain from more.


class Pooled(BaseFeaturesExtractor):
    def __init__(self, observation_space, width=32):
        super().__init__(observation_space, 2 * width + observation_space["clock"].shape[0])
        columns = observation_space["stations"].shape[1] + observation_space["forecast"].shape[1]
        self.station = nn.Sequential(nn.Linear(columns, width), nn.ReLU(), nn.Linear(width, width))

    def forward(self, observations):
        rows = self.station(torch.cat([observations["stations"], observations["forecast"]], dim=2))
        return torch.cat([rows.mean(dim=1), rows.amax(dim=1), observations["clock"]], dim=1)


# The discrete actions of FillLevel are the same in every city too.
envs = make_vec_env("FillLevel", 64, discrete=True)
model = PPO(
    "MultiInputPolicy",
    envs,
    gamma=1,
    n_steps=32,
    batch_size=512,
    policy_kwargs={"features_extractor_class": Pooled},
)
model.learn(2_000)

helsinki = make_vec_env("FillLevel", 1, discrete=True, scenario="helsinki").reset()
action = model.policy({key: torch.as_tensor(rows, device=model.device) for key, rows in helsinki.items()})[0]
print(f"trained on 35 stations, it picks action {action.item()} for {helsinki['stations'].shape[1]} stations")
