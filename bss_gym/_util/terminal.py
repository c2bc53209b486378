"""The terminal: its progress bar, the letters that it can show, and how its shell quotes."""

import io
import re
import shlex
import sys
from collections.abc import Iterable

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


def escape_unencodable_output() -> None:
    """Print an escape for a letter that the output's encoding lacks, as standard error does already."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def shell_line(words: Iterable[str]) -> str:
    """Join words so that they can be pasted into this system's shell."""
    return " ".join(map(_for_windows if sys.platform == "win32" else shlex.quote, words))


def _for_windows(word: str) -> str:
    """cmd.exe knows no single quotes, and `subprocess.list2cmdline` would leave its operators bare."""
    if re.fullmatch(r"[\w./\\:=-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', lambda end: 2 * end[1] + '\\"' * len(end[2]), word) + '"'


def progress_bar(shown: bool) -> Progress:
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        disable=not shown,
        redirect_stdout=False,
    )
