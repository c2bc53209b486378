"""The user's own files, as opposed to a library's or the system's: which ones some code imports, reads and writes."""

import ast
import hashlib
import os
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any

_INSTALLED = {"site-packages", "dist-packages"}
_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share")


class Usage:
    """The own files that were opened while it was watched."""

    def __init__(self, start: FrameType) -> None:
        self.start = start
        self.read: set[Path] = set()
        self.written: set[Path] = set()


_watching: list[Usage] = []
# What each source file's code has read. A module is imported once, and may cache for all who use it.
_read_by: dict[Path, set[Path]] = defaultdict(set)


@contextmanager
def watched() -> Iterator[Usage]:
    _listen()
    _watching.append(usage := Usage(sys._getframe(2)))
    try:
        yield usage
    finally:
        _watching.remove(usage)


def note_import(name: str) -> None:
    """Count a module that is asked for by name, since no file is opened if it is loaded already."""
    for file in module_files(name):
        _note(file, writing=False)


def is_own(path: Path) -> bool:
    """Hidden folders hold caches and secrets."""
    hidden = {part for part in path.parts if part.startswith(".")} - set(Path.cwd().parts)
    if hidden or _INSTALLED & set(path.parts):
        return False
    if path.suffix == ".bss" and path.parent == Path(os.environ.get("BSS_GYM_HOME") or os.devnull).resolve():
        return False
    return not any(map(path.is_relative_to, _others_folders()))


def module_files(name: str) -> list[Path]:
    """Return the own files of a module and of the packages above it, without importing any."""
    files, places, parts = [], None, name.split(".")
    with suppress(ImportError, ValueError, KeyError, AttributeError):  # No module has that name.
        for depth in range(1, len(parts) + 1):
            each = ".".join(parts[:depth])
            is_known = depth == 1 or each in sys.modules
            spec = find_spec(each) if is_known else PathFinder.find_spec(parts[depth - 1], places)
            if spec is None or each == "__main__":
                break
            places = list(spec.submodule_search_locations or ())
            files += [Path(spec.origin).resolve()] if spec.has_location and spec.origin else []
    return list(filter(is_own, files))


def needed_by(files: Iterable[Path]) -> set[Path]:
    """Return these files, and all own ones that their code imports or has been seen to read."""
    found, waiting = set(), list(files)
    while waiting:
        if (file := waiting.pop()) not in found and file.is_file():
            found.add(file)
            waiting += _read_by.get(file, ())
            if file.suffix == ".py":
                waiting += [each for name in _imports(file) for each in module_files(name)]
    return found


def hash_of(file: Path) -> str:
    """A file that is gone has an empty hash."""
    with suppress(OSError), file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()[:16]
    return ""


def name_of(file: Path) -> str:
    """Results are passed on, so they name a file from the working folder."""
    with suppress(ValueError):  # On Windows, it may lie on another drive.
        file = Path(os.path.relpath(file, Path.cwd().resolve()))
    return file.as_posix()


def _imports(file: Path) -> Iterator[str]:
    """Those inside functions count too, and those by `import_module` of a plain text."""
    try:
        nodes = ast.walk(ast.parse(file.read_bytes()))
    except (OSError, SyntaxError, ValueError):
        return
    for node in nodes:
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                base = [_package_name(file.parents[level - 1]) if level else "", module]
                yield from (".".join(filter(None, [*base, alias.name])) for alias in names)
            case ast.Call(
                ast.Name("import_module") | ast.Attribute(attr="import_module"), [ast.Constant(str(name)), *_]
            ):
                yield name


def _package_name(folder: Path) -> str:
    above = folder.parent
    return f"{_package_name(above)}.{folder.name}" if (above / "__init__.py").is_file() else folder.name


@cache
def _others_folders() -> list[Path]:
    ours = (find_spec(f"bss_gym{part}") for part in ("", ".agents", ".baselines"))
    folders = [Path(spec.origin).parent for spec in ours if spec and spec.origin]
    folders += map(
        Path, [*_SYSTEM, *map(sysconfig.get_path, ["stdlib", "platstdlib"]), f"{sys.prefix}/share"]
    )
    return [folder.resolve() for folder in folders]


@cache
def _listen() -> None:
    _others_folders()
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _watching and not isinstance(arguments[0], int):
        with suppress(OSError, ValueError):  # An error here would make the opening fail.
            name = os.fsdecode(arguments[0])
            writing = bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
            is_bytecode = "__pycache__" in name
            if not any(folder in name for folder in _INSTALLED) and not (is_bytecode and writing):
                _note(Path(source_from_cache(name) if is_bytecode else name).resolve(), writing)


def _note(file: Path, writing: bool) -> None:
    if not _watching or not is_own(file):
        return
    usage, readers = _watching[-1], []
    frame: FrameType | None = sys._getframe()
    while frame and frame is not usage.start:
        if frame.f_globals.get("__name__", "").startswith(("numba.", "importlib.metadata", "linecache")):
            return  # Neither compiled kernels nor a traceback's lines are inputs.
        readers.append(Path(frame.f_code.co_filename))
        frame = frame.f_back
    (usage.written if writing else usage.read).add(file)
    for reader in () if writing else readers:
        _read_by[reader.resolve()].add(file)
