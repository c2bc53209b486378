"""A policy that plans when it is built, on days that differ in their forecast."""

from collections.abc import Callable
from typing import Any

from .protocol import Policy


class ByForecast:
    """It builds the policy once for each model that the view shows, and otherwise stands in for the present one."""

    def __init__(self, build: Callable[[Any], Policy], view: Any) -> None:
        self._build, self._view = build, view
        self._built = [(view.scenario, build(view))]

    def _present(self) -> Policy:
        shown = self._view.scenario
        for model, policy in self._built:
            if model is shown:
                return policy
        self._built.append((shown, self._build(self._view)))
        return self._built[-1][1]

    def reset(self, seed: int | None = None) -> None:
        self._present().reset(seed)

    def act(self, observation: Any) -> Any:
        return self._present().act(observation)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._present(), name)
