"""How an agent sees an environment and acts in it."""

from typing import Any

from bss_gym.errors import InputError

from .lens import Lens
from .levels import LevelLens
from .orders import OrderLens, TrailerLens, WeekLens
from .plain import PlainLens
from .sites import SiteLens
from .swaps import SwapLens
from .tours import TourLens

LENSES: tuple[Any, ...] = (LevelLens, OrderLens, SiteLens, SwapLens, TourLens, TrailerLens, WeekLens)


def make_lens(view: Any, network: str, discrete: bool, version: int | None = None) -> Lens:
    """Return the lens of this version, or else the newest."""
    kinds = [PlainLens] if network == "mlp" else [kind for kind in LENSES if view.task_type.id in kind.serves]
    if not kinds:
        raise InputError(f"The shared network has no features for {view.task_type.id}. Use network=mlp.")
    versions: dict[int, Any] = {kind.version: kind for kind in kinds}
    if version is not None and version not in versions:
        raise InputError(
            f"The agent looks through version {version} of the lens for {view.task_type.id}, so it needs a newer bss-gym."
        )
    kind = versions[max(versions) if version is None else version]
    lens: Lens = kind(view, flat=True, discrete=discrete) if network == "mlp" else kind(view)
    return lens
