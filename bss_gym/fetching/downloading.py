"""Downloading pinned originals, and building the scenarios that then work by name."""

import logging
from pathlib import Path

import pooch

from .. import checks
from ..errors import InputError
from ..files import check_writable
from ..progress import progress_bar
from ..scenario.catalogue import fetched_path
from ..scenario.model import Scenario
from ..scenario.storage import save_scenario
from .originals import ORIGINALS

TIMEOUT_SECONDS = 30


def fetch_scenario(name: str, *, mirror: str | None = None, progress: bool = False) -> Scenario:
    """Download a city's original files, check their hashes, and store the scenario under its name.

    Files that are already in place are not downloaded again. They are kept in the user's data folder, or in
    `BSS_GYM_HOME` if that variable is set.

    Parameters
    ----------
    name
        A scenario that can be fetched, such as "sf-2014". `bss-gym list` names them.
    mirror
        The address of one other folder that holds all the files.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Scenario
        The city. Its `credit` gives the terms of its data.
    """
    checks.known_names("scenario to fetch", [name], ORIGINALS)
    original, target = ORIGINALS[name], fetched_path(name)
    check_writable(target)
    folder, download = target.with_suffix(""), pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
    pooch.get_logger().setLevel(logging.WARNING)

    with progress_bar(progress) as bar:
        for file in bar.track(original.files(), description=f"fetching {name}"):
            url = f"{mirror.rstrip('/')}/{file.name}" if mirror else file.own_url or original.url + file.name
            try:
                pooch.retrieve(url, file.sha256, file.name, folder, downloader=download)
            except OSError as error:
                raise _by_hand(f"Cannot download {url} ({type(error).__name__})", name, folder) from error
            except ValueError as error:
                raise _by_hand(f"{url} does not have the pinned SHA-256 hash", name, folder) from error
    scenario = original.build(folder, name)
    save_scenario(scenario, target)
    return scenario


def _by_hand(cause: str, name: str, folder: Path) -> InputError:
    original = ORIGINALS[name]
    files = [file.name for file in original.files() if not file.own_url]
    listed = ", ".join(files if len(files) <= 8 else [*files[:3], "...", files[-1]])
    others = "".join(f" and {file.own_url} as {file.name}" for file in original.files() if file.own_url)
    return InputError(
        f"{cause}. To go on by hand, download {listed} from {original.url}{others} into {folder}, "
        f"and run 'bss-gym fetch {name}' again."
    )
