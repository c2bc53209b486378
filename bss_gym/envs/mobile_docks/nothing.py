"""The policy `nothing` of mobile docks."""

import numpy as np
from numpy.typing import NDArray

from ..view import View


class KeepParked:
    """Leave every trailer where it is. The load is then ignored."""

    def __init__(self, view: View) -> None:
        self._view = view

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.int64]:
        view = self._view
        return np.array([view.action_masks().argmax(), view.trucks["station"][view.truck]], np.int64)
