"""A truck's order as the environments take it."""

import numpy as np
from numpy.typing import NDArray


def truck_action(capacity: int, quantity: int, stop: int) -> NDArray[np.int64]:
    """An action counts from zero, which stands for unloading a full truck."""
    return np.array([capacity + quantity, stop], np.int64)
