"""The hidden files and folders that atomic writes fill.

A killed writer would leave a download, a dataset or a checkpoint unseen on the disk. So each is named after its process,
and the next write beside it removes it once that process is gone.
"""

import os
import platform
import re
import secrets
import shutil
import time
import zlib
from contextlib import suppress
from pathlib import Path

MACHINE = f"{zlib.crc32(os.fsencode(platform.node())):08x}"
NAME = re.compile(r"\.[0-9a-f]{16}(?:-(?P<machine>[0-9a-f]{8})-(?P<process>[0-9]{1,9}))?\.part")
# Only its age tells that a file from another machine was given up.
ABANDONED_SECONDS = 24 * 3_600


def temporary_name(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(8)}-{MACHINE}-{os.getpid()}.part"


def discard(temporary: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(temporary) if temporary.is_dir() else temporary.unlink()


def remove_abandoned(folder: Path) -> None:
    for temporary in folder.glob(".*.part"):
        with suppress(OSError):
            if _is_abandoned(temporary):
                discard(temporary)


def _is_abandoned(temporary: Path) -> bool:
    import psutil  # Few runs get here, so the others need not load it.

    if (name := NAME.fullmatch(temporary.name)) is None:
        return False
    if name["machine"] == MACHINE and not psutil.pid_exists(int(name["process"])):
        return True
    return time.time() - temporary.stat().st_mtime > ABANDONED_SECONDS
