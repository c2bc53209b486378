"""An environment with trucks as a turn-based PettingZoo environment, with one agent for each truck."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from ..extras import require

require("pettingzoo", "pettingzoo")

from pettingzoo import AECEnv  # noqa: E402


class TruckTurns(AECEnv):  # type: ignore[misc]
    """It is the turn of the truck that is free next. Every truck gets the whole team's reward.

    It takes the arguments of the environment that it holds as `env`. Of the reset options only `day` counts.
    """

    env_type: ClassVar[Callable[..., Any]]

    def __init__(self, **arguments: Any) -> None:
        super().__init__()
        self.env = type(self).env_type(**arguments)
        self.render_mode = self.env.render_mode
        self.possible_agents = [f"truck_{truck}" for truck in range(self.env.scenario.trucks)]
        self.agents: list[str] = []
        self._spaces: dict[str, tuple[spaces.Space[Any], ...]] = {
            agent: self.env.task.new_spaces() for agent in self.possible_agents
        }

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._spaces[agent][0]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self._spaces[agent][1]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        info = self.env.reset(
            seed=seed, options={key: day for key, day in (options or {}).items() if key == "day"}
        )[1]
        self.agents = list(self.possible_agents)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._last_turns = dict.fromkeys(self.agents, self.env.view.now)
        self._hand_out(0.0, False, info)

    def step(self, action: Any) -> None:
        if not self.agents:
            raise ResetNeeded("No episode is running: call reset() before step().")
        if self.terminations[self.agent_selection]:
            self._was_dead_step(action)
            return
        began = self.env.view.now
        _, reward, ended, _, info = self.env.step(action)
        self._last_turns[self.agent_selection] = began
        self._cumulative_rewards[self.agent_selection] = 0.0
        self._hand_out(reward, ended, info)
        self._accumulate_rewards()

    def observe(self, agent: str) -> Any:
        """Return the present state from that truck's point of view."""
        return self.env.observe_as(self.possible_agents.index(agent))

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _hand_out(self, reward: float, ended: bool, info: dict[str, Any]) -> None:
        self.agent_selection = self.possible_agents[self.env.view.truck]
        self.rewards = dict.fromkeys(self.agents, reward)
        self.terminations, self.truncations = (
            dict.fromkeys(self.agents, ended),
            dict.fromkeys(self.agents, False),
        )
        now = self.env.view.now
        self.infos = {
            agent: info | {"seconds_since_turn": now - self._last_turns[agent]} for agent in self.agents
        }
        masks = self.env.action_masks().astype(np.int8)
        self.infos[self.agent_selection]["action_mask"] = tuple(
            np.split(masks, [-len(self.env.scenario.stations)])
        )
