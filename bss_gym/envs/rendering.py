"""The render modes. What draws is loaded at the first picture, because most runs never ask for one."""

import secrets
from collections.abc import Collection
from typing import Any

from .. import checks
from ..clock import HOUR
from .task import Task

MODES, FPS = ("rgb_array", "human", "ansi"), 8


class Renderer:
    def __init__(self, mode: str | None, modes: Collection[str]) -> None:
        if mode is not None:
            checks.known_names("render_mode", [mode], modes)
        self._mode, self._window = mode, ""

    def prepared(self, task: Task, episodes: Any) -> Any:
        """Return episodes that note where riders are lost, if they may be shown."""
        return episodes if self._mode is None else task.filmed(episodes, HOUR)

    def render(self, task: Task, episodes: Any, index: int = 0) -> Any:
        from ..pictures.scenes import scene_of

        title, scene = f"{task.name} on {task.scenario.name}", scene_of(task, episodes, index)
        if self._mode == "ansi":
            from ..pictures.letters import text_of

            return text_of(title, scene)
        if self._mode == "rgb_array":
            from ..pictures.drawing import pixels_of

            return pixels_of({title: scene})
        from ..pictures.window import show

        self._window = self._window or f"bss-gym {secrets.token_hex(3)}"
        return show(self._window, {title: scene}, 1 / FPS)

    def close(self) -> None:
        if self._window:
            from ..pictures.window import close

            close(self._window)
