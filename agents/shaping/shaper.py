"""What all shapers share."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.featurizer import Flags, Floats


class Step(NamedTuple):
    """What has just happened in each episode of a batch."""

    actions: NDArray[Any]  # the environment's own
    ended: Flags
    infos: dict[str, Any]
    episodes: Any  # the raw state, of which only the past may be used


class Shaper:
    """This one changes nothing, which suits a reward that is immediate and free of noise."""

    has_control_variate = False  # whether it takes out the riders' noise

    def look(self) -> None:
        """Note the state from which the next step begins."""

    def additions(self, step: Step) -> tuple[Floats, Floats]:
        """Return what moves a reward to the decision that earned it, and the control variate."""
        return np.zeros(len(step.ended)), np.zeros(len(step.ended))


def measure_of(infos: dict[str, Any], ended: Flags, name: str) -> NDArray[Any]:
    """Return a measure of the last step, also where the next episode has already begun."""
    return np.asarray(np.where(ended, infos.get("final_info", infos)[name], infos[name]))
