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
    """Download "sf-2014" or "liang30", check its hashes and store the scenario under that name.

    Files that are already in place are not downloaded again. `mirror` is the address of another
    folder that holds the same files.
    """
    checks.known_names("scenario to fetch", [name], ORIGINALS)
    original, target = ORIGINALS[name], fetched_path(name)
    check_writable(target)
    folder, url = target.with_suffix(""), f"{(mirror or original.url).rstrip('/')}/"
    files = pooch.create(folder, url)
    files.load_registry(original.hashes)
    pooch.get_logger().setLevel(logging.WARNING)

    with progress_bar(progress) as bar:
        for file in bar.track(files.registry_files, description="fetching"):
            try:
                files.fetch(file, downloader=pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS))
            except OSError as error:
                raise _by_hand(
                    f"Cannot download {url}{file} ({type(error).__name__})", name, folder
                ) from error
            except ValueError as error:
                raise _by_hand(f"{url}{file} does not have the pinned SHA-256 hash", name, folder) from error
    scenario = original.build(folder, name)
    save_scenario(scenario, target)
    return scenario


def _by_hand(cause: str, name: str, folder: Path) -> InputError:
    original = ORIGINALS[name]
    files = original.hashes.read_text("utf-8").split()[::2]
    listed = ", ".join(files if len(files) <= 4 else [*files[:3], "...", files[-1]])
    return InputError(
        f"{cause}. To go on by hand, download {listed} from {original.url} into {folder}, "
        f"and run 'bss-gym fetch {name}' again."
    )
