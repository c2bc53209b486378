"""An agent on disk: `agent.json` and `weights.npz`. Neither holds a pickle."""

import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bss_gym import checks
from bss_gym._util.files import atomic_write
from bss_gym.errors import InputError

from .features.featurizer import FIRST_VERSION, Arrays
from .names import DESCRIPTION, WEIGHTS
from .networks.design import Design, check_network
from .training.config import ALGORITHMS, MAX_WIDTH

FORMAT, VERSION = "bss-gym agent", 3
# The weights repeat the design, so that files of different agents cannot be mixed.
_DESIGN = "design"
LARGEST_FILE = 2**30


def save_agent(folder: Path, design: Design, weights: Arrays, record: dict[str, Any]) -> None:
    """Each file is replaced whole. A kill between the two leaves only the record out of date."""
    arrays: dict[str, Any] = {**weights, _DESIGN: json.dumps(asdict(design))}
    with atomic_write(folder / WEIGHTS) as file:
        np.savez(file, **arrays)
    with atomic_write(folder / DESCRIPTION) as file:
        described = {"format": FORMAT, "version": VERSION, _DESIGN: asdict(design), **record}
        file.write(json.dumps(described, indent=1).encode() + b"\n")


def load_agent(folder: Path) -> tuple[Design, Arrays]:
    design, path = _read_design(folder / DESCRIPTION), folder / WEIGHTS
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
                raise ValueError("it is far too large")
        with np.load(path, allow_pickle=False) as stored:
            theirs = Design(**json.loads(stored[_DESIGN].item()))
            weights = {name: stored[name] for name in stored.files if name != _DESIGN}
        if not all(np.isfinite(values).all() for values in weights.values()):
            raise ValueError("some are not finite")
    except (
        OSError,
        ValueError,
        TypeError,
        KeyError,
        EOFError,
        RuntimeError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"The weights {path} are missing or damaged: {error}") from error
    if theirs != design:
        raise InputError(
            f"The weights {path} do not belong to {DESCRIPTION} beside them. They are for {theirs}."
        )
    module = Path(*design.network.partition(":")[0].split(".")).resolve()
    if design.is_users and module.is_relative_to(folder.resolve()):
        raise InputError(
            f"The network {design.network} would be imported from the agent's own folder, whose code is never run. "
            "If you trust it, install it, or keep it outside that folder."
        )
    return design, weights


def _read_design(path: Path) -> Design:
    try:
        described = json.loads(path.read_bytes())
        if described["format"] != FORMAT:
            raise ValueError(f"its format is {described['format']!r}")
        if checks.whole("version", described["version"], 1) > VERSION:
            raise ValueError(f"it has version {described['version']}, so it needs a newer bss-gym")
        design = Design(**described[_DESIGN])
        checks.text("env", design.env)
        checks.known_names("algorithm", [design.algorithm], ALGORITHMS)
        check_network(design.network)
        checks.whole("lens", design.lens, FIRST_VERSION)
        checks.whole("width", design.width, 2, MAX_WIDTH)
        checks.array(
            "sizes", list(design.sizes.values()), int, (None,), 1, LARGEST_FILE // (4 * design.width)
        )
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give a folder that bss-gym train wrote."
        ) from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is no usable agent: {cause}") from error
    return design


def training_of(folder: Path) -> tuple[float, float]:
    """Return the `gamma` and the `reward_scale` for which a usable agent's values hold."""
    path = folder / DESCRIPTION
    try:
        config = json.loads(path.read_bytes())["config"]
        return checks.number("gamma", config["gamma"], 0, 1), checks.number(
            "reward_scale", config["reward_scale"], 1e-6, 1e3
        )
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} lacks the configuration with which the agent was trained.") from error
