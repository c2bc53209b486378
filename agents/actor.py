"""A network with the rule that turns its outputs into choices. It needs torch alone."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray

from .lenses.lens import FIRST_VERSION, Flags, best_choices
from .networks import NETWORKS, network_class, plain_network


@dataclass(frozen=True)
class Design:
    """All that is needed to build an agent's network again."""

    env: str  # the ID
    algorithm: str
    network: str  # one of `NETWORKS`, or a user's as module:name
    width: int
    sizes: dict[str, int]  # the columns of each kind of row or, for an MLP, its `inputs` and `outputs`
    lens: int = FIRST_VERSION  # its version

    def stored(self) -> dict[str, Any]:
        """The first lens goes without saying, so that releases which know no other can read the agent."""
        return {
            name: value for name, value in asdict(self).items() if (name, value) != ("lens", FIRST_VERSION)
        }

    @property
    def discrete(self) -> bool:
        return self.algorithm == "dqn"

    @property
    def is_users(self) -> bool:
        return self.network not in NETWORKS

    def build(self) -> torch.nn.Module:
        if self.network == "mlp":
            return plain_network(self.sizes["inputs"], self.width, self.sizes["outputs"])
        return network_class(self.network)(self.sizes, self.width)


def sizes_of(observation_space: Any, action_space: spaces.Space[Any]) -> dict[str, int]:
    if isinstance(observation_space, spaces.Dict):
        return {key: int((box.shape or (0,))[-1]) for key, box in observation_space.items()}
    return {"inputs": int(observation_space.shape[0]), "outputs": spaces.flatdim(action_space)}


def scores_of(network: torch.nn.Module, features: Any) -> NDArray[np.float32]:
    """Return the scores of each episode's choices."""
    device = next(network.parameters()).device
    with torch.inference_mode():
        if isinstance(features, dict):
            tensors = {key: torch.from_numpy(rows).to(device) for key, rows in features.items()}
            outputs = network(tensors)[:, :-1]  # The last is the value of the state.
        else:
            outputs = network(torch.from_numpy(features).to(device))
    return np.asarray(outputs.cpu().numpy())


def likeliest(design: Design, scores: NDArray[Any], space: spaces.Space[Any], masks: Flags) -> NDArray[Any]:
    """Return each episode's likeliest allowed choice."""
    if isinstance(space, spaces.Box):
        return np.asarray(
            (np.tanh(scores) if design.algorithm == "sac" else scores).clip(space.low, space.high)
        )
    if design.algorithm == "maskable-ppo":  # The others never met a mask in training.
        scores = np.where(masks, scores, -np.inf)
    return best_choices(scores, space)
