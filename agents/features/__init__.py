"""How an agent sees an environment and acts in it."""

from typing import Any

from bss_gym.errors import InputError

from .batteries import BatteryLens
from .errands.featurizer import ErrandLens
from .featurizer import FIRST_VERSION, Lens
from .levels import HintedLevelLens, LevelLens
from .orders.featurizer import BudgetLens, OrderLens, TrailerLens, WeekLens
from .plain import FlatLens, PlainLens
from .sites import SiteLens
from .swaps import SwapLens
from .tours import TourLens

LENSES: tuple[Any, ...] = (
    BatteryLens,
    BudgetLens,
    ErrandLens,
    HintedLevelLens,
    LevelLens,
    OrderLens,
    SiteLens,
    SwapLens,
    TourLens,
    TrailerLens,
    WeekLens,
)


def lens_versions(view: Any) -> dict[int, Any]:
    versions = {kind.version: kind for kind in LENSES if view.task_type.id in kind.serves}
    if not versions:
        raise InputError(
            f"There are no features for {view.task_type.id}. Use its own observation, as network=mlp does."
        )
    return versions


def short_list(view: Any, version: int | None = None) -> Lens:
    """Without a version it is the newest."""
    versions = lens_versions(view)
    if (version := version or max(versions)) not in versions:
        raise InputError(
            f"This release lacks version {version} of the lens for {view.task_type.id}, whose newest is "
            f"{max(versions)}. A later one needs a newer bss-gym."
        )
    lens: Lens = versions[version](view)
    return lens


def make_lens(view: Any, network: str, discrete: bool, version: int | None = None) -> Lens:
    """Return the lens of an agent that `train` makes."""
    if network == "mlp" and version in (None, FIRST_VERSION):
        return FlatLens(PlainLens(view, discrete))
    return short_list(view, version)
