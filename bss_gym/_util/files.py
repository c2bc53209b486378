"""Writing files so that a failure loses nothing, and reading JSON and TOML with clear errors."""

import json
import os
import secrets
import sys
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from .temporary_files import discard, remove_abandoned, temporary_name

PathLike = str | os.PathLike[str]

LONGEST_NAME = 255
BUSY_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)
LOCK, PENDING = ".lock", ".pending"


def user_path(path: PathLike) -> Path:
    """Return a path that a user gave, in which `~` means the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 - unlike Path's method, it never raises


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once it is complete."""
    with _temporary(path) as temporary, temporary.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """Give a folder to fill, which appears as `path` only once it is complete. `path` must be missing or empty."""
    with _temporary(path) as temporary:
        temporary.mkdir()
        yield temporary
        with suppress(FileNotFoundError):
            Path(os.path.realpath(path)).rmdir()  # Windows renames onto no folder, not even an empty one.


@contextmanager
def atomic_update(folder: Path) -> Iterator[Path]:
    """Give a folder to fill, whose files then replace those of `folder` together. Readers call `finish_update`."""
    finish_update(folder)
    with atomic_folder(folder / PENDING) as temporary:
        yield temporary
    finish_update(folder)


def finish_update(folder: Path) -> None:
    """Move in the files of an update that was complete when it was stopped."""
    with suppress(OSError, ValueError):  # Mostly there is none, and another reader may be quicker.
        for file in sorted((folder / PENDING).iterdir()):
            with _writing(folder / file.name), suppress(FileNotFoundError):
                _replace(file, folder / file.name)
        (folder / PENDING).rmdir()


@contextmanager
def exclusive(folder: Path, wait: bool = False) -> Iterator[None]:
    """Refuse a second writer of a folder. A kill ends the claim, and a folder that stays empty is not left behind."""
    from filelock import FileLock, Timeout

    check_writable(folder / LOCK)
    folder = folder.absolute()
    made = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    lock = FileLock(folder / LOCK, blocking=wait)
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another run is writing to {folder}. Wait for it to end, or choose another folder."
            ) from None
    try:
        yield
    finally:
        try:
            with suppress(OSError):
                (folder / LOCK).unlink()
        finally:
            lock.release()
        with suppress(OSError):
            for each in made:
                each.rmdir()


@contextmanager
def _temporary(path: PathLike) -> Iterator[Path]:
    """Name a draft that takes the place of `path` at the end. What killed writers left beside it is removed."""
    target = Path(os.path.realpath(path))
    temporary = temporary_name(target.parent)
    try:
        with _writing(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            remove_abandoned(target.parent)
            yield temporary
            _replace(temporary, target)
    finally:
        discard(temporary)


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def _replace(temporary: Path, target: Path) -> None:
    """Windows refuses while the target is open, as in another worker or a virus scanner, so wait a little."""
    for pause in BUSY_PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause)
    temporary.replace(target)


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, before the long work whose result should go there."""
    if any(len(os.fsencode(part)) > LONGEST_NAME or "\0" in part for part in Path(path).parts):
        raise InputError(f"Cannot write {path}: no file can have that name.")
    target = Path(os.path.realpath(path))
    folder = next(parent for parent in (*target.parents, target) if os.path.lexists(parent))
    if os.path.isdir(target):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder.")


def unused_folder(parent: str) -> Path:
    """Name a folder after the present time, without making it. Runs that start together get different ones."""
    return Path(parent, f"{datetime.now():%Y-%m-%d-%H%M%S}-{secrets.token_hex(2)}")


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=1) + "\n")


def read_versioned(path: Path, kind: str, newest: int, command: str) -> dict[str, Any]:
    """Read a JSON file that one of our commands wrote, with its `format` and `version`."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if not isinstance(content, dict) or content.get("format") != kind:
        raise InputError(f"{path} was not written by bss-gym {command}.")
    if content.get("version") not in range(1, newest + 1):
        raise InputError(
            f"{path} has the format version {content.get('version')!r}, so it needs a newer bss-gym."
        )
    return content


def read_toml(path: PathLike, kind: str) -> dict[str, Any]:
    try:
        return tomllib.loads(user_path(path).read_text("utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"Cannot read the {kind} {path}: {getattr(error, 'strerror', error)}") from error
