"""The folder of a training run: its best agent, and the checkpoint from which it resumes."""

import json
import pickle
import platform
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch

from bss_gym.errors import InputError
from bss_gym.files import atomic_write, check_writable

from .config import Config
from .design import Design
from .lenses.lens import FIRST_VERSION
from .names import DESCRIPTION
from .networks import weights_of
from .storage import VERSION, format_version, save_agent

CHECKPOINT = "checkpoint.pt"
PACKAGES = ("bss-gym", "gymnasium", "numba", "numpy", "torch", "stable-baselines3", "sb3-contrib")


@dataclass
class History:
    steps: int = 0
    seconds: float = 0.0
    environment_seconds: float = 0.0
    seeds: list[int] = field(default_factory=list)  # of each stretch between interruptions
    # Each has `steps`, and what `Validation.play` returns.
    validations: list[dict[str, Any]] = field(default_factory=list)

    @property
    def is_limited(self) -> bool:
        """Whether the run itself chose how much to validate."""
        return "rounds" in self.validations[0]

    @property
    def best(self) -> dict[str, Any]:
        return sorted(self.validations, key=lambda validation: validation["return"])[-1]


class Run:
    def __init__(self, folder: Path, config: Config, resume: bool) -> None:
        self.folder, self.history, self._state = folder, History(), None
        self._config = json.loads(json.dumps(asdict(config), default=_plain))
        if resume:
            check_writable(folder / CHECKPOINT)
            self._read_checkpoint()
        else:
            check_unused(folder)

    @property
    def lens(self) -> int | None:
        """The version with which a resumed run began. A new run has none yet."""
        return None if self._state is None else self._state.get("lens", FIRST_VERSION)

    def restore(self, model: Any) -> None:
        if self._state is not None:
            model.set_parameters(self._state["parameters"])
            for name, values in self._state["variables"].items():
                getattr(model, name).data.copy_(values)
            model.num_timesteps = self.history.steps

    def save(self, model: Any, design: Design, best: torch.nn.Module) -> None:
        """`best` is the network with the best validation so far. The checkpoint comes last, so that it is never ahead."""
        versions = {"python": platform.python_version()} | {package: version(package) for package in PACKAGES}
        record = {
            "chosen": self.history.best,
            "config": self._config,
            "device": model.device.type,
            "versions": versions,
        }
        save_agent(self.folder, design, weights_of(best), record | asdict(self.history))
        entropy = getattr(model, "log_ent_coef", None)
        state = {
            "version": format_version(design),
            "config": self._config,
            "history": asdict(self.history),
            "parameters": model.get_parameters(),
            "variables": {} if entropy is None else {"log_ent_coef": entropy.detach()},
            "best": best.state_dict(),
        }
        if design.lens != FIRST_VERSION:
            state["lens"] = design.lens
        with atomic_write(self.folder / CHECKPOINT) as file:
            torch.save(state, file)

    def restore_best(self, best: torch.nn.Module) -> None:
        if self._state is not None:
            best.load_state_dict(self._state["best"])

    def _read_checkpoint(self) -> None:
        state = _load(self.folder / CHECKPOINT)
        if changed := [name for name, value in self._config.items() if state["config"].get(name) != value]:
            raise InputError(
                f"The run in {self.folder} was made with another {changed[0]}: {state['config'].get(changed[0])!r}."
            )
        self.history, self._state = History(**state["history"]), state


def check_unused(folder: Path) -> None:
    check_writable(folder / CHECKPOINT)
    if any((folder / name).exists() for name in (CHECKPOINT, DESCRIPTION)):
        raise InputError(f"{folder} already holds a training run. Resume it, or choose another folder.")


def stored_settings(folder: Path) -> dict[str, Any]:
    return dict(_load(folder / CHECKPOINT)["config"])


def settings_to_repeat(folder: Path) -> dict[str, Any]:
    """Return the settings that give another run like the stored one."""
    state = _load(folder / CHECKPOINT)
    own_choice = {"validations"} if History(**state["history"]).is_limited else set()
    return {name: value for name, value in state["config"].items() if name not in own_choice}


def _load(path: Path) -> Any:
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
        if state["version"] not in range(1, VERSION + 1):
            raise ValueError(f"it has version {state['version']}, so it needs a newer bss-gym")
    except (
        OSError,
        ValueError,
        RuntimeError,
        KeyError,
        TypeError,
        EOFError,
        pickle.UnpicklingError,
    ) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0] or "it is cut short"
        raise InputError(f"Cannot resume from {path}: {cause}") from error
    return state


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
