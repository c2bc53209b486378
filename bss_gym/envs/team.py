"""What the PettingZoo environments share: an agent for each truck, its masks, and the state of the whole."""

from copy import deepcopy
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from .. import checks
from .base.small_actions import small_actions
from .single import require_reset


class OrderMasks(tuple[NDArray[np.int8], ...]):
    """A mask for each part of an order, as Gymnasium samples with. To torch it is one array, as TorchRL needs."""

    def __dlpack__(self, **options: Any) -> Any:
        return np.concatenate(self).__dlpack__(**options)

    def __dlpack_device__(self) -> Any:
        return self[0].__dlpack_device__()


class Team:
    """An agent for each truck, named "truck_0", "truck_1" and so on.

    Each agent sees the city from its own truck, and gets the whole team's reward. `info["action_mask"]` holds
    its masks. Of the reset options, only "day" counts.

    Parameters
    ----------
    discrete
        Whether the actions are those of `DiscreteAction`.
    **arguments
        The arguments of the Gymnasium environment, which it holds as `env`.
    """

    env_type: ClassVar[Any]
    env_name: ClassVar[str]
    metadata: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        if "env_name" in vars(cls):
            cls.metadata = {"name": cls.env_name, **cls.env_type.metadata, **cls.metadata}

    def __init__(self, *, discrete: bool = False, **arguments: Any) -> None:
        self.env = self.env_type(**arguments)
        self.render_mode = self.env.render_mode
        self.possible_agents = [f"truck_{truck}" for truck in range(self.env.scenario.trucks)]
        self.agents: list[str] = []
        self._small = small_actions(self.env.view) if checks.flag("discrete", discrete) else None
        actions = spaces.Discrete(self._small.count) if self._small else self.env.action_space
        self._spaces: dict[str, tuple[spaces.Space[Any], ...]] = {
            agent: deepcopy((self.env.observation_space, actions)) for agent in self.possible_agents
        }
        size = spaces.flatdim(self.env.observation_space) + len(self.possible_agents)
        self.state_space = spaces.Box(0, 1, (size,), np.float32)
        self._last_turns: dict[str, int] = {}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._spaces[agent][0]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self._spaces[agent][1]

    def observe(self, agent: str) -> Any:
        """Return the present state from that truck's point of view."""
        return self.env.observe_as(self.possible_agents.index(agent))

    def state(self) -> NDArray[np.float32]:
        """Return the first truck's observation, flat, and then a flag for each truck that says whether it waits."""
        require_reset(bool(self._last_turns), "state")
        waits = np.arange(len(self.possible_agents)) == self.env.view.truck
        seen: Any = spaces.flatten(self.env.observation_space, self.env.observe_as(0))
        return np.concatenate([seen, waits], dtype=np.float32)

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    @property
    def _waiting(self) -> str:
        return self.possible_agents[int(self.env.view.truck)]

    def _begin(self, seed: int | None, options: dict[str, Any] | None) -> dict[str, dict[str, Any]]:
        day = {key: day for key, day in (options or {}).items() if key == "day"}
        info = self.env.reset(seed=seed, options=day)[1]
        self.agents, self._measures = list(self.possible_agents), tuple(info)
        self._last_turns = dict.fromkeys(self.agents, self.env.view.now)
        return self._infos(info)

    def _check_running(self) -> None:
        if not self.agents:
            raise ResetNeeded("No episode is running: call reset() before step().")

    def _order(self, action: Any) -> tuple[float, bool, dict[str, dict[str, Any]]]:
        """Play the waiting truck's action."""
        if self._small:
            action = self._small.action(action)
        agent, began = self._waiting, self.env.view.now
        _, reward, ended, _, info = self.env.step(action)
        self._last_turns[agent] = began
        return reward, ended, self._infos(info)

    def _infos(self, info: dict[str, Any]) -> dict[str, dict[str, Any]]:
        now = self.env.view.now
        return {
            agent: info | {"seconds_since_turn": now - last, "action_mask": self._masks(agent)}
            for agent, last in self._last_turns.items()
        }

    def _masks(self, agent: str) -> Any:
        """A busy truck has one action, which is ignored, so that a learner gives it no blame."""
        masks = (self._small.masks()[0] if self._small else self.env.action_masks()).astype(np.int8)
        parts = [masks] if self._small else np.split(masks, [-len(self.env.scenario.stations)])
        if agent != self._waiting:
            for part in parts:
                part[:] = np.arange(len(part)) == 0
        return masks if self._small else OrderMasks(parts)
