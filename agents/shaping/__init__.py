"""Rewards to train on. They rank policies as the true ones do, but come sooner and with far less noise."""

from typing import Any

from bss_gym.envs.battery_swap.view import BatteryView
from bss_gym.envs.fill_level.task import FillLevel
from bss_gym.envs.redeployment.view import SiteView
from bss_gym.envs.tour_planning.view import TourView
from bss_gym.envs.view import View
from bss_gym.errors import InputError

from ..features.featurizer import Featurizer
from ..features.two_stop import TwoStopFeaturizer
from .batteries import BatteryShaper
from .layouts import LayoutShaper
from .losses import LevelShaper, OrderShaper
from .shaper import Shaper
from .two_stop import TwoStopShaper


def make_shaper(view: Any, featurizer: Featurizer | None) -> Shaper:
    """`featurizer` is the one through which the choices reach the environment, if any."""
    if isinstance(featurizer, TwoStopFeaturizer):
        return TwoStopShaper(featurizer)
    if isinstance(view, BatteryView):
        return BatteryShaper(view)
    if isinstance(view, View):
        return LevelShaper(view) if issubclass(view.task_type, FillLevel) else OrderShaper(view)
    if isinstance(view, SiteView):
        return LayoutShaper(view, featurizer)
    if isinstance(view, TourView):
        return Shaper()
    raise InputError(f"There is no shaped reward for {view.task_type.id}. Train on its own reward.")
