"""How an agent sees an environment and acts in it."""

from typing import Any

from bss_gym.errors import InputError

from .lens import Lens
from .levels import LevelLens
from .orders import OrderLens, TrailerLens
from .plain import PlainLens
from .sites import SiteLens
from .tours import TourLens

LENSES: tuple[Any, ...] = (LevelLens, OrderLens, SiteLens, TourLens, TrailerLens)


def make_lens(view: Any, network: str, discrete: bool) -> Lens:
    if network == "mlp":
        return PlainLens(view, flat=True, discrete=discrete)
    for kind in LENSES:
        if view.task_type.id in kind.serves:
            lens: Lens = kind(view)
            return lens
    raise InputError(f"The shared network has no features for {view.task_type.id}. Use network=mlp.")
