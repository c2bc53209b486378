"""Stopping a call at each of its writes, as Ctrl-C or a kill would."""

import os
import sys
from contextlib import suppress
from pathlib import Path

CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.truncate")

_stops = []


class Stopped(KeyboardInterrupt):
    pass


class _Stop:
    def __init__(self, folder, at, kill):
        self.folder, self.at, self.kill, self.writes = Path(folder).resolve(), at, kill, []

    def before(self, event, path):
        path = Path(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100 - it must not touch the disk
        if not path.is_relative_to(self.folder) or "__pycache__" in path.parts:
            return
        if (event == "os.mkdir" and path.exists()) or (event == "os.remove" and not path.exists()):
            return
        self.writes.append((event, path))
        # A killed process tidies nothing up, so its later writes fail too.
        if len(self.writes) == self.at + 1 or (self.kill and len(self.writes) > self.at):
            raise Stopped


def _watch(event, arguments):
    if _stops and (event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))):
        path = arguments[1] if event == "os.rename" else arguments[0]
        if not isinstance(path, int):
            _stops[-1].before(event, path)


sys.addaudithook(_watch)


def stop_at(write, folder, call, kill=False):
    """Stop the call just before its write of this number below `folder`, and return the writes that it tried."""
    _stops.append(stop := _Stop(folder, write, kill))
    try:
        with suppress(Stopped):
            call()
    finally:
        _stops.pop()
    return stop.writes


def writes_of(folder, call):
    """Run the call to its end, and return the kind and the path of each of its writes below `folder`."""
    return stop_at(sys.maxsize, folder, call)


def visible_files(folder):
    """Return the content of each file. A killed process's drafts are left out, since this one lives on."""
    files = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {
        file.as_posix(): Path(folder, file).read_bytes()
        for file in sorted(files)
        if not any(part.endswith(".part") or part == "__pycache__" for part in file.parts)
    }
