"""What of a policy goes into its entry: its modules, the files that it reads, and its training runs' weights."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from .._util.files import user_path
from .._util.import_paths import IMPORT_PATH, search_working_folder
from .._util.own_files import is_own, module_files, name_of, needed_by
from .._util.spelling import is_folder, name_and_settings
from ..errors import InputError
from ..scenario.catalogue import DEFAULT_SCENARIO

# A trained agent without its checkpoint and logs
AGENT_FILES = (".json", ".npz")


class Belongings:
    """`inputs` are the files that it loaded as it played, and `named` those that its author adds."""

    def __init__(self, sources: Sequence[str], inputs: Iterable[str], named: Sequence[Path]) -> None:
        search_working_folder()
        self.runs: list[str] = []  # how each training run is spelled inside the entry
        self.copies: dict[Path, Path] = {}  # the file for each place there
        self.cities: list[str] = []  # on which its agents say that they were trained
        self.outside: list[str] = []  # files that have no place
        self._trained: list[Path] = []
        files = {Path(name).resolve() for name in inputs}
        files |= {file for path in named for file in self._files_in(path)}
        for source in sources:
            files |= set(self._add_run(source))
        files = {
            file for file in needed_by(files) if file.parent not in self._trained or file.suffix == ".py"
        }
        roots = {Path.cwd().resolve(), *filter(None, map(_import_root, files))}
        named_files = {file.resolve() for file in self.copies.values()}
        for file in sorted(files):
            own = [root] if (root := _import_root(file)) else list(filter(file.is_relative_to, roots))
            self.copies |= {file.relative_to(root): file for root in own}
            if not own and file not in named_files:
                self.outside.append(name_of(file))

    def _add_run(self, source: str) -> Iterator[Path]:
        if not source:
            raise InputError(
                "The policy was given as an object that no other program can import. "
                "Put it in a module, and play it as module:name."
            )
        name, settings = name_and_settings(source)
        if is_folder(name):
            self._trained.append(folder := user_path(name).resolve())
            source = f"./run-{len(self.runs) + 1}"
            self.copies |= {
                Path(source, path.name): path for path in folder.iterdir() if path.suffix in AGENT_FILES
            }
            self.cities += _trained_on(folder)
        elif re.search(r"[/\\]", name):
            raise InputError(f"{name} is not here. Submit from the working folder in which it was played.")
        elif re.fullmatch(IMPORT_PATH, name):
            if find_spec(top := re.split(r"[.:]", name)[0]) is None:
                raise InputError(
                    f"Cannot find the module {top}. Submit from the working folder in which it was played."
                )
            yield from module_files(name.partition(":")[0])
            if Path(top, "__init__.py").resolve() in module_files(top):
                yield from filter(is_own, (file.resolve() for file in _all_in(Path(top))))
        for value in settings.values():
            if isinstance(value, str) and value.strip("./\\") and os.path.exists(value):  # noqa: PTH110 - it never raises
                yield from self._files_in(Path(value))
                self.cities += _trained_on(Path(value))
        self.runs.append(source)

    def _files_in(self, path: Path) -> Iterator[Path]:
        """A file that is named keeps that place, even if it is a link."""
        if path.is_absolute() or ".." in path.parts or not path.name:
            raise InputError(
                f"{path} must be a path below the working folder, so that it holds inside the entry."
            )
        if not path.exists():
            raise InputError(f"There is no file {path}.")
        for file in _all_in(path):
            self.copies[file] = file
            yield file.resolve()


def _all_in(path: Path) -> list[Path]:
    found = path.rglob("*") if path.is_dir() else [path]
    return [file for file in found if file.is_file() and "__pycache__" not in file.parts]


def _import_root(file: Path) -> Path | None:
    """Return the folder from which Python finds a module, which need not be the working folder."""
    for root in file.parents if file.suffix == ".py" else ():
        name = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        if file in module_files(name):
            return root
    return None


def _trained_on(folder: Path) -> list[str]:
    with suppress(OSError, ValueError, KeyError, TypeError):  # It holds no agent.
        agent = json.loads((folder / "agent.json").read_bytes())
        if "trained_on" in agent:
            return list(agent["trained_on"])
        cities = [
            *agent["config"]["cities"],
            *(agent["config"].get("validation_cities") or ()),
        ]  # an older one
        return [Path(city.get("scenario", DEFAULT_SCENARIO)).stem for city in cities]
    return []
