"""The policy `nothing` of tour planning."""

import numpy as np

from .view import TourView


class SendNoVehicle:
    """End every tour at once."""

    def __init__(self, view: TourView) -> None:
        self._view = view

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> np.int64:
        return np.int64(self._view.end_tour)
