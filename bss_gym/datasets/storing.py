"""A dataset's folder in Minari's layout. It appears whole or not at all, and is never overwritten."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import minari
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_storage import MinariStorage
from minari.namespace import NAMESPACE_METADATA_FILENAME
from minari.storage import get_dataset_path

from .._util.files import PathLike, atomic_folder, check_writable, user_path, write_json
from ..envs.variants import Env
from ..errors import InputError

Episodes = Iterable[dict[str, Any]]

DATA = "data"


def store_dataset(
    root: PathLike | None, env: Env, spec: EnvSpec, facts: Mapping[str, Any], episodes: Episodes
) -> Any:
    """Return the new dataset. One that is there already is returned if it holds just these episodes."""
    try:
        root = get_dataset_path() if root is None else user_path(root).absolute()
    except OSError as error:
        raise InputError(f"Cannot make Minari's folder {error.filename}: {error.strerror}.") from error
    name = Path(facts["dataset_id"])
    folder = root / name
    check_writable(folder / DATA / "metadata.json")
    if folder.exists() and any(folder.iterdir()):
        return _repeated(folder, {**facts, "env_spec": spec.to_json()}, episodes)
    with atomic_folder(folder) as temporary:
        storage = MinariStorage.new(temporary / DATA, env.observation_space, env.action_space, spec, "hdf5")
        # One at a time, so that any number fits.
        storage.update_episodes(EpisodeBuffer(**episode) for episode in episodes)
        storage.update_metadata({**facts, "minari_version": minari.__version__})
        for namespace in name.parents[:-1]:
            if not (marker := root / namespace / NAMESPACE_METADATA_FILENAME).exists():
                write_json(marker, {})
    return minari.MinariDataset(folder / DATA)


def _repeated(folder: Path, facts: Mapping[str, Any], episodes: Episodes) -> Any:
    """Only playing again shows that no code or weights have changed under their old names."""
    try:
        dataset = minari.MinariDataset(folder / DATA)
        same = facts.items() <= dataset.storage.metadata.items()
    except (OSError, ValueError, KeyError):
        same = False
    if not same or not all(map(_is_same, dataset, episodes)):
        raise InputError(
            f"{folder} exists already, with other content. Choose another ID, such as a later version, or remove it."
        )
    return dataset


def _is_same(stored: Any, played: dict[str, Any]) -> bool:
    fields = ("observations", "actions", "rewards")
    return all(data_equivalence(getattr(stored, field), played[field], exact=True) for field in fields)
