import numpy as np
import pytest
from scipy.linalg import expm

from bss_gym.forecast.expected_loss import expected_loss
from bss_gym.forecast.flows import Flows


def by_matrix_exponential(rentals, returns, docks):
    """The chain with one more state, which collects the losses."""
    loss = np.append(np.zeros(docks + 1), 1)
    for out, back in zip(rentals[::-1], returns[::-1], strict=True):
        rates = np.diag([out] * docks, -1) + np.diag([back] * docks, 1)
        generator = np.pad(rates - np.diag(rates.sum(axis=1)), (0, 1))
        generator[0, -1], generator[docks, -1] = out, back
        loss = expm(generator) @ loss
    return loss[:-1]


@pytest.mark.parametrize("busy", [0.01, 2, 900])
def test_expected_loss_equals_the_matrix_exponential(busy):
    random = np.random.default_rng(0)
    flows = Flows(*(random.random((2, 96, 3)) * busy * (random.random((2, 96, 3)) < 0.8)))
    docks = np.array([1, 7, 20], np.int32)
    table = expected_loss(flows, docks, horizon_hours=2)
    for quarter in (0, 41, 93, 96):
        for station in range(3):
            coming = [counts[quarter : quarter + 8, station] for counts in flows]
            found = table.values[quarter, table.offsets[station] : table.offsets[station + 1]]
            np.testing.assert_allclose(
                found, by_matrix_exponential(*coming, docks[station]), rtol=1e-4, atol=1e-4
            )
