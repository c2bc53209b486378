"""Writing a policy's episodes as a Minari dataset."""

import os
import re
import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, WrapperSpec

from .. import __version__, checks
from ..envs.registry import DEFAULT_ENV
from ..envs.single import single_env
from ..envs.variants import Env, make_env
from ..errors import InputError
from ..evaluation.contest import env_arguments, seed_range
from ..evaluation.entrants import Entrant, parse_entrants
from ..evaluation.wrapping import Wrappers, Wrapping, parse_wrappers, wrapped
from ..extras import require
from ..files import PathLike, user_path
from ..policies.registry import PolicyLike
from ..progress import progress_bar
from .episodes import Collector

FORMAT_VERSION = 1
DATASET_ID = r"(?:[-\w]{2,}/)*[-\w]+-v\d+"
ROOT_VARIABLE = "MINARI_DATASETS_PATH"


def collect_dataset(
    policy: PolicyLike,
    dataset_id: str,
    *,
    env: str = DEFAULT_ENV,
    scenario: PathLike | None = None,
    split: str = "train",
    episodes: int | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    wrappers: Wrappers = (),
    out: PathLike | None = None,
    progress: bool = False,
) -> Any:
    """Play a policy, and store its episodes as a Minari dataset. It needs the extra `minari`.

    Parameters
    ----------
    policy
        One policy, in any form that `make_policy` takes.
    dataset_id
        The dataset's name, such as "bss/greedy-v0". An existing dataset is never overwritten.
    env : str, default "TruckRouting"
        The environment's name or ID.
    scenario
        The city, by default the environment's own. It must be a name or a file, as the dataset refers to it.
    split
        The days to play: "train", "validation", "test" or "all".
    episodes
        How many to play. By default the whole split, or 100 where it has no end.
    seed
        Episode `i` resets the environment with `seed + i`.
    settings
        Further arguments of the environment.
    wrappers
        Wrappers to put around the environment, as in `compare`. They must be importable as "module:name".
    out
        The folder of all datasets, by default Minari's own.
    progress
        Whether to show a progress bar.

    Returns
    -------
    minari.MinariDataset
        The stored episodes.
    """
    require("minari", "minari", "h5py")
    if not re.fullmatch(DATASET_ID, checks.text("dataset_id", dataset_id)):
        raise InputError(f"A dataset's ID is written as in 'bss/greedy-v0', not {dataset_id!r}.")
    entrant, *others = parse_entrants(policy if isinstance(policy, str) else [policy])
    if others:
        raise InputError(f"A dataset takes one policy, not {policy!r}.")
    registered = make_env(env, **env_arguments(_name_or_file(scenario), split, settings or {}))
    wrappings = parse_wrappers(wrappers)
    outer = wrapped(registered, wrappings)
    seeds = seed_range(seed, episodes, single_env(outer, "A dataset"))
    spec = _spec(registered, wrappings)
    with _new_dataset(dataset_id, out), progress_bar(progress) as bar:
        played = Collector(entrant, outer).episodes(seeds)
        return _write(
            dataset_id, iter(bar.track(played, len(seeds), description="playing")), outer, spec, entrant
        )


def _name_or_file(scenario: object) -> str | None:
    if scenario is None:
        return None
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            "A dataset refers to its scenario by name or file. Store this one with save_scenario."
        )
    return os.fspath(Path(scenario).absolute() if Path(scenario).is_file() else scenario)


def _spec(registered: Env, wrappings: list[Wrapping]) -> EnvSpec:
    """Return what rebuilds the environment, having tried that."""
    try:
        assert registered.spec is not None
        added = [
            WrapperSpec(label, f"{factory.__module__}:{factory.__qualname__}", settings)
            for label, factory, settings in wrappings
        ]
        spec = replace(registered.spec, additional_wrappers=(*registered.spec.additional_wrappers, *added))
        gym.make(EnvSpec.from_json(spec.to_json()))
    except (AttributeError, TypeError, ValueError, ImportError) as error:
        raise InputError(
            f"A dataset could not rebuild this environment: {str(error).rstrip('.')}. "
            "Its wrappers must be importable as module:name, and its settings plain values."
        ) from error
    return spec


@contextmanager
def _new_dataset(dataset_id: str, root: PathLike | None) -> Iterator[None]:
    """Point Minari at the folder, and leave no half dataset there."""
    from minari.storage import get_dataset_path

    before = os.environ.get(ROOT_VARIABLE)
    if root is not None:
        os.environ[ROOT_VARIABLE] = str(user_path(root).absolute())
    try:
        if (folder := get_dataset_path(dataset_id)).exists():
            raise InputError(f"{folder} exists already. Choose another ID, such as a later version.")
        try:
            yield
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    except OSError as error:
        raise InputError(f"Cannot write the dataset {dataset_id}: {error}") from error
    finally:
        os.environ.pop(ROOT_VARIABLE, None)
        os.environ.update({} if before is None else {ROOT_VARIABLE: before})


def _write(
    dataset_id: str, played: Iterator[dict[str, Any]], env: Env, spec: EnvSpec, entrant: Entrant
) -> Any:
    from minari import create_dataset_from_buffers
    from minari.data_collector import EpisodeBuffer

    task = single_env(env, "A dataset").task
    scenario = task.scenario
    buffers: Any = (EpisodeBuffer(**episode) for episode in played)  # One at a time, so that any number fits.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "`(code_permalink|author|author_email|eval_env)` is set to None")
        dataset = create_dataset_from_buffers(
            dataset_id,
            buffers,
            env=spec,
            algorithm_name=entrant.label,
            description=f"{entrant.label} in {spec.id} on {scenario.name}. {scenario.credit}".strip(),
            data_format="hdf5",
        )
    facts = {
        "bss_gym": __version__,
        "bss_gym_format": FORMAT_VERSION,
        "scenario_digest": task.scenario_digest(),
    }
    dataset.storage.update_metadata(facts)
    return dataset
