"""Importing a user's code by its path, `module:name`."""

import sys
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from ..errors import InputError
from .own_files import note_import

IMPORT_PATH = r"\w+(?:\.\w+)*:\w+(?:\.\w+)*"


def search_working_folder() -> None:
    """Put the working folder last on `sys.path`, since an installed command starts without it."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def entry_points(group: str) -> metadata.EntryPoints:
    """Reading all packages' metadata is slow, so it is done again only once a folder of `sys.path` has changed."""
    folders = filter(Path.exists, map(Path, sys.path))
    return _entry_points(group, tuple((folder.absolute(), folder.stat().st_mtime_ns) for folder in folders))


@lru_cache(maxsize=16)
def _entry_points(group: str, state: object) -> metadata.EntryPoints:
    return metadata.entry_points(group=group)


def imported(kind: str, path: str, hint: str = "") -> Any:
    """Return a module, or `module:name`."""
    search_working_folder()
    note_import(path.partition(":")[0])
    try:
        return resolve_name(path)
    except Exception as error:
        raise InputError(
            f"Cannot import the {kind} {path!r}: {str(error).rstrip('.')}. {hint}".strip()
        ) from error
