"""The render modes. What draws is loaded at the first picture, because most runs never ask for one."""

import secrets
from collections.abc import Collection
from typing import Any

from ... import checks
from ...pictures.letters import text_of
from ..registry import short_name
from .task import Task

MODES, FPS = ("rgb_array", "human", "ansi"), 8


class Renderer:
    def __init__(self, mode: str | None, modes: Collection[str]) -> None:
        if mode is not None:
            checks.known_names("render_mode", [mode], modes)
        self._mode, self._window = mode, ""

    def render(self, task: Task, episodes: Any, index: int = 0) -> Any:
        title, scene = f"{short_name(task.id)} on {task.scenario.name}", task.scene(episodes, index)
        if self._mode == "ansi":
            return text_of(title, scene)
        if self._mode == "rgb_array":
            from ...pictures.drawing import pixels_of

            return pixels_of({title: scene})
        from ...pictures.window import show

        self._window = self._window or f"bss-gym {secrets.token_hex(3)}"
        return show(self._window, {title: scene}, 1 / FPS)

    def close(self) -> None:
        if self._window:
            from ...pictures.window import close

            close(self._window)
