import numpy as np
import pytest

from bss_gym.agents.networks.frozen import freeze
from bss_gym.agents.storage import load_agent

from ..test_stored import STORED


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda weights: weights.pop("value.bias"), "value.bias must be there"),
        (lambda weights: weights.update({"value.bias": np.zeros(2)}), r"with the shape \(1,\)"),
        (lambda weights: weights.update(norm=np.zeros(2)), "norm has no place"),
    ],
)
def test_arrays_that_the_design_does_not_have_never_reach_compiled_code(change, cause):
    design, weights = load_agent(STORED / "agents-1" / "TruckRouting")
    change(weights)
    with pytest.raises(ValueError, match=cause):
        freeze(design, weights)
