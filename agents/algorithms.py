"""Stable-Baselines3's algorithms, set up from a configuration."""

import math
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor, nn

from .actor import Design
from .config import Config
from .networks import SharedNetwork

REPLAY_STEPS = 200_000


def make_algorithm(config: Config, design: Design, envs: VecEnv, seed: int) -> BaseAlgorithm:
    """It runs on a GPU if there is one. The learning rate falls to zero."""
    shared: dict[str, Any] = {
        "env": envs,
        "seed": seed,
        "gamma": config.gamma,
        "learning_rate": lambda remaining: config.learning_rate * max(remaining, 0),
    }
    policy: dict[str, Any] = {"net_arch": [config.width] * 2, "activation_fn": nn.ReLU}
    if config.algorithm in ("dqn", "sac"):
        replay = {
            "buffer_size": min(REPLAY_STEPS, max(config.steps, 1)),
            "batch_size": config.batch_size,
            "train_freq": 1,
        }
        return (DQN if design.discrete else SAC)("MlpPolicy", policy_kwargs=policy, **replay, **shared)  # type: ignore[arg-type]

    masked = config.algorithm == "maskable-ppo"
    kind: Any = "MlpPolicy"
    if config.network == "shared":
        kind = _SharedMaskablePolicy if masked else _SharedPolicy
        policy = {
            "features_extractor_class": _Outputs,
            "features_extractor_kwargs": {"design": design, "hint_weight": config.hint_weight},
            "ortho_init": False,
        }
    if isinstance(envs.action_space, spaces.Box):
        policy["log_std_init"] = math.log(config.noise)
    rollout = config.rollout_steps * envs.num_envs
    return (MaskablePPO if masked else PPO)(
        kind,
        n_steps=config.rollout_steps,
        batch_size=min(
            size for size in range(min(config.batch_size, rollout), rollout + 1) if rollout % size == 0
        ),
        n_epochs=config.epochs,
        gae_lambda=config.gae_lambda,
        ent_coef=config.entropy,
        policy_kwargs=policy,
        **shared,
    )


def acting_network(model: Any, design: Design) -> nn.Module:
    """Return the part that acts, laid out as `design.build()` has it. It shares the model's weights."""
    policy = model.policy
    if design.network == "shared":
        network: nn.Module = policy.features_extractor.network
        return network
    if design.algorithm == "dqn":
        return nn.Sequential(*policy.q_net.q_net)
    if design.algorithm == "sac":
        return nn.Sequential(*policy.actor.latent_pi, policy.actor.mu)
    return nn.Sequential(*policy.mlp_extractor.policy_net, policy.action_net)


class _Outputs(BaseFeaturesExtractor):
    """To Stable-Baselines3 the whole shared network is a feature extractor, and the heads after it do nothing."""

    def __init__(self, observation_space: spaces.Space[Any], design: Design, hint_weight: float) -> None:
        super().__init__(observation_space, features_dim=1)
        self.network = SharedNetwork(design.sizes, design.width, hint_weight)

    def forward(self, features: dict[str, Tensor]) -> Any:
        return self.network(features)


class _Split(nn.Module):
    latent_dim_pi = latent_dim_vf = 1

    def forward(self, outputs: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(outputs), self.forward_critic(outputs)

    def forward_actor(self, outputs: Tensor) -> Tensor:
        return outputs[:, :-1].contiguous()

    def forward_critic(self, outputs: Tensor) -> Tensor:
        return outputs[:, -1:]


class _Headless:
    action_net: Any
    mlp_extractor: Any
    optimizer: Any
    value_net: Any

    def _build_mlp_extractor(self: Any) -> None:
        self.mlp_extractor = _Split()

    def _build(self: Any, lr_schedule: Any) -> None:
        super()._build(lr_schedule)  # type: ignore[misc]
        self.action_net = self.value_net = nn.Identity()
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)


class _SharedPolicy(_Headless, ActorCriticPolicy):
    pass


class _SharedMaskablePolicy(_Headless, MaskableActorCriticPolicy):
    pass
