"""What a comparison's rows depend on beside its settings: the release, and the user's own code and files."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from gymnasium.envs.registration import load_env_creator

from ..._util.own_files import Usage, hash_of, is_own, name_of, needed_by, watched
from ..._version import __version__
from ...envs.registry import BUILT_IN, env_spec
from ...envs.variants import wrappers_of
from ...policies.registry import find_policy
from ..results.folder import BOUND
from .fingerprints import Fingerprint
from .spec import ComparisonSpec

# By file. One that the code writes itself, such as a log, has None.
Hashes = dict[str, str | None]


class Inputs:
    """The inputs of each policy, of the lower bound after the last, and under None those of the problem.

    What code and settings show is known at the start. Other files show only as they are read.
    """

    def __init__(self, spec: ComparisonSpec) -> None:
        problem = _fingerprint(*_variant(spec))
        prints: dict[str, Fingerprint] = {
            each.name: _fingerprint(find_policy(each.policy, spec.env, each.settings).factory, each.settings)
            for each in spec.policies
        }
        prints |= {BOUND: Fingerprint()} if spec.bound else {}
        self.problem = str(problem)
        self.fingerprints = {
            name: str(Fingerprint(f"{__version__} {own} {problem}".encode())) for name, own in prints.items()
        }
        self.at_start = [
            {"files": set(map(name_of, own.files)), "problem_files": set(map(name_of, problem.files))}
            for own in prints.values()
        ]
        self._files: dict[int | None, set[Path]] = {
            key: needed_by(own.files) for key, own in [(None, problem), *enumerate(prints.values())]
        }
        self._hashes: dict[Path, str | None] = {
            file: hash_of(file) for file in set().union(*self._files.values())
        }
        self._described: dict[int, dict[str, Hashes]] = {}
        self._usage: dict[int | None, Usage] = {}

    @contextmanager
    def watching(self, policy: int) -> Iterator[None]:
        with watched() as usage:
            self._usage[policy] = usage
            try:
                yield
            finally:
                del self._usage[policy]
        written = {file for file in usage.written if self._hashes.get(file, "") is not None}
        if written or (usage.read | usage.written) - self._files[policy]:
            self._hashes |= dict.fromkeys(written)
            self._files[policy] |= usage.read | usage.written
            self._described.clear()

    def files(self, policy: int | None) -> set[Path]:
        usage = self._usage.get(policy)
        return needed_by(self._files[policy] | (usage.read if usage else set()))

    def of(self, policy: int) -> dict[str, Hashes]:
        """A file's hash is taken once, so a change during the run cannot pass for what was played."""
        if policy not in self._described:
            problem, own = self.files(None), self.files(policy)
            self._hashes |= {file: hash_of(file) for file in (problem | own) - self._hashes.keys()}
            self._described[policy] = {
                key: {name_of(file): self._hashes[file] for file in sorted(files)}
                for key, files in (("files", own), ("problem_files", problem))
            }
        return self._described[policy]


def only_read(hashes: Hashes) -> dict[str, str]:
    return {name: known for name, known in hashes.items() if known is not None}


def changed_files(hashes: Hashes) -> list[str]:
    return [name for name, known in only_read(hashes).items() if hash_of(Path(name)) != known]


def _variant(spec: ComparisonSpec) -> list[Any]:
    parts: list[Any] = [part for each in spec.wrappers for part in (each.factory, each.settings)]
    parts += spec.env.task.user_code
    if (registered := env_spec(spec.env_id)).id not in BUILT_IN:
        entry = (
            load_env_creator(registered.entry_point)
            if isinstance(registered.entry_point, str)
            else registered.entry_point
        )
        parts += [entry, *map(type, [spec.env, spec.env.task, *wrappers_of(spec.registered)])]
        parts += [registered.kwargs, registered.additional_wrappers, registered.max_episode_steps]
    return parts


def _fingerprint(*parts: Any) -> Fingerprint:
    """Installed code counts by its package's content, and ours by the release and the file that defines it."""
    installed = []
    for code in (part.func if isinstance(part, partial) else part for part in parts):
        name = str(getattr(code, "__module__", ""))
        file, top = getattr(sys.modules.get(name), "__file__", None), name.partition(".")[0]
        if file and top != "__main__" and not is_own(Path(file).resolve()):
            folders = [] if top == "bss_gym" else getattr(sys.modules[top], "__path__", [])
            files = [each for folder in folders for each in sorted(Path(folder).rglob("*.py"))] or [
                Path(file)
            ]
            installed += [hash_of(each).encode() for each in files]
    return Fingerprint(*parts, installed)
