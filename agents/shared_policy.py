"""The shared network as a policy of Stable-Baselines3."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from bss_gym import checks
from bss_gym.errors import InputError

from .networks.modules import SharedNetwork, scale_hints
from .networks.raw_rows import RawRows

BARRED = -1e8  # the logit of a masked choice, as in sb3-contrib


class _Outputs(BaseFeaturesExtractor):
    """To Stable-Baselines3 the whole network is a feature extractor, and the heads after it do nothing."""

    def __init__(self, observation_space: Any, action_space: Any, build: Callable[..., nn.Module]) -> None:
        super().__init__(observation_space, features_dim=1)
        self._rows = RawRows(observation_space, action_space)
        sample = self._rows({key: torch.zeros(2, *box.shape) for key, box in observation_space.items()})
        try:
            self.network = build({kind: rows.shape[-1] for kind, rows in sample.items()})
            with torch.no_grad():
                shape = tuple(self.network(sample).shape)
        except (TypeError, KeyError, AttributeError, RuntimeError) as error:
            raise InputError(
                f"A network is built as Network(columns, width), and called with {sorted(sample)}. "
                f"This one fails with {type(error).__name__}: {error}"
            ) from error
        if shape != (wanted := (2, spaces.flatdim(action_space) + 1)):
            raise InputError(
                f"A network gives a score for each choice and then the value, so {wanted} for two episodes, "
                f"not {shape}."
            )

    def forward(self, observations: Mapping[str, Tensor]) -> Any:
        return self.network(self._rows(observations))


class _Split(nn.Module):
    latent_dim_pi = latent_dim_vf = 1

    def __init__(self, reward_scale: float) -> None:
        super().__init__()
        self._scale = reward_scale

    def forward(self, outputs: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(outputs), self.forward_critic(outputs)

    def forward_actor(self, outputs: Tensor) -> Tensor:
        return outputs[:, :-1].contiguous()

    def forward_critic(self, outputs: Tensor) -> Tensor:
        """It gives values in the rewards' own unit, and the gradient that scaled rewards would give."""
        values = outputs[:, -1:]
        return values.detach() / self._scale + (values - values.detach()) * self._scale


class Headless:
    action_net: Any
    mlp_extractor: Any
    optimizer: Any
    value_net: Any

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Any,
        width: int = 32,
        hint_weight: float | None = None,
        reward_scale: float = 0.05,
        network: Callable[..., nn.Module] | None = None,
        **others: Any,
    ) -> None:
        if hint_weight is None:
            hint_weight = 1.0 if network else 0.15
        self._settings: dict[str, Any] = {
            "width": checks.whole("width", width, 2),
            "hint_weight": checks.number("hint_weight", hint_weight, 0, 1e3),
            "reward_scale": checks.number("reward_scale", reward_scale, 1e-6, 1e3),
            "network": network,
        }

        def build(columns: dict[str, int]) -> nn.Module:
            if network:
                return scale_hints(network(columns, width), hint_weight)
            return SharedNetwork(columns, width, hint_weight)

        if isinstance(action_space, spaces.Box):
            others = {"log_std_init": math.log(0.3)} | others
        others |= {
            "features_extractor_class": _Outputs,
            "features_extractor_kwargs": {"action_space": action_space, "build": build},
            "ortho_init": False,
        }
        optimizer = {} if "optimizer_class" in others else {"eps": 1e-5, "fused": True}
        others.setdefault("optimizer_kwargs", optimizer)
        super().__init__(observation_space, action_space, lr_schedule, **others)  # type: ignore[call-arg]

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Split(self._settings["reward_scale"])

    def _build(self: Any, lr_schedule: Any) -> None:
        super()._build(lr_schedule)  # type: ignore[misc]
        self.action_net = self.value_net = nn.Identity()
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        parameters = super()._get_constructor_parameters()  # type: ignore[misc]
        return {key: value for key, value in parameters.items() if "extractor" not in key} | self._settings


class UnmaskedSharedPolicy(Headless, ActorCriticPolicy):
    pass


class SharedPolicy(Headless, MaskableActorCriticPolicy):
    """A policy network for `MaskablePPO`, `PPO` and `A2C` that scores every station with the same weights.

    So it plays in any city, whichever it was trained in. It reads the observation of `ShortList`, or an
    environment's own with or without `LossColumns`. Give the algorithm the class itself, and `width` and the
    arguments after it in `policy_kwargs`.

    Parameters
    ----------
    observation_space : gymnasium.Space
        The algorithm passes it.
    action_space : gymnasium.Space
        The algorithm passes it.
    lr_schedule : callable
        The algorithm passes it.
    width : int, default 32
        The number of units in each layer.
    hint_weight : float, default 0.15
        How strongly it follows the hints of `ShortList` at first. With 0 it never sees them. A `network` of
        your own sees the hints multiplied by this, by default by 1.
    reward_scale : float, default 0.05
        It learns as if the rewards were multiplied by this.
    network : type, default None
        A `torch.nn.Module` class of your own, in place of the shared network. It is built as
        `network(columns, width)`: see [docs/your-agent.md](../your-agent.md#sharedpolicy).
    **others : Any
        Further arguments of Stable-Baselines3's policy, such as `optimizer_class`.
    """

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        # Only the algorithms without masks pass this.
        return UnmaskedSharedPolicy(*arguments, **keywords) if "use_sde" in keywords else super().__new__(cls)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """It computes what its base does, without building distributions, which take a third of a small update."""
        logits, values = self.mlp_extractor(self.features_extractor(obs))
        if action_masks is not None:
            logits = torch.where(torch.as_tensor(action_masks, device=logits.device).bool(), logits, BARRED)
        sizes = torch.tensor(getattr(self.action_space, "nvec", [logits.shape[1]]))
        logs = torch.cat([part.log_softmax(dim=1) for part in logits.split(sizes.tolist(), dim=1)], dim=1)
        places = actions.long().view(len(logs), -1) + (sizes.cumsum(0) - sizes).to(logs.device)
        return values, logs.gather(1, places).sum(dim=1), -(logs.exp() * logs).sum(dim=1)
