"""An environment with trucks as a PettingZoo environment, turn by turn or in parallel."""

from typing import Any, ClassVar

from .._util.extras import require
from ..errors import InputError
from .team import Team

require("pettingzoo", "pettingzoo")

from pettingzoo import AECEnv, ParallelEnv  # noqa: E402


class TruckTurns(Team, AECEnv):  # type: ignore[misc]
    """It is the turn of the truck that is free next. Its reward and its `info` cover the whole team since its last turn."""

    metadata: ClassVar[dict[str, Any]] = {"is_parallelizable": False}

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        infos = self._begin(seed, options)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._hand_out(0.0, False, infos)

    def step(self, action: Any) -> None:
        self._check_running()
        if self.terminations[agent := self.agent_selection]:
            self._was_dead_step(action)
            return
        reward, ended, infos = self._order(action)
        for other in self.agents:
            if other != agent:
                for measure in self._measures:
                    infos[other][measure] += self.infos[other][measure]
        self._hand_out(reward, ended, infos)
        self._cumulative_rewards[agent] = 0.0
        self._accumulate_rewards()

    def _hand_out(self, reward: float, ended: bool, infos: dict[str, dict[str, Any]]) -> None:
        self.agent_selection, self.infos = self._waiting, infos
        self.rewards, self.terminations, self.truncations = (
            dict.fromkeys(self.agents, value) for value in (reward, ended, False)
        )


class TrucksInParallel(Team, ParallelEnv):  # type: ignore[misc]
    """Every truck observes at every step, and gets the team's reward. Only the action of the one that waits counts."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        infos = self._begin(seed, options)
        return self._observations(), self._marked(infos)

    def step(self, actions: dict[str, Any]) -> tuple[Any, ...]:
        self._check_running()
        if self._waiting not in actions:
            raise InputError(f"{self._waiting} waits for an order, but the actions have none for it.")
        reward, ended, infos = self._order(actions[self._waiting])
        self.agents = [] if ended else self.agents
        each = (dict.fromkeys(self.possible_agents, value) for value in (reward, ended, False))
        return self._observations(), *each, self._marked(infos)

    def _observations(self) -> dict[str, Any]:
        return {agent: self.observe(agent) for agent in self.possible_agents}

    def _marked(self, infos: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        return {agent: info | {"waits": agent == self._waiting} for agent, info in infos.items()}
