"""How an agent sees an environment and acts in it."""

from typing import Any

from .lens import Lens
from .levels import LevelLens
from .orders import OrderLens
from .plain import PlainLens
from .sites import SiteLens
from .tours import TourLens

_SHARED: dict[str, Any] = {"FillLevel": LevelLens, "Redeployment": SiteLens, "TourPlanning": TourLens}


def make_lens(view: Any, network: str, discrete: bool) -> Lens:
    if network == "mlp":
        return PlainLens(view, flat=True, discrete=discrete)
    lens: Lens = _SHARED.get(view.env, OrderLens)(view)
    return lens
