"""What a parked trailer saves by staying."""

import numpy as np
from numpy.typing import NDArray

from ..clock import HOUR, QUARTER
from ..forecast.expected_loss import ExpectedLoss, expected_loss, one_quarter_earlier
from ..forecast.flows import Flows


def staying_gains(
    flows: Flows, docks: NDArray[np.int32], hours: float, load_costs: NDArray[np.float64]
) -> ExpectedLoss:
    """Tabulate what a parked trailer saves by leaving a quarter of an hour later, with the best load either time."""
    capacity = len(load_costs) - 1

    def on_leaving(table: ExpectedLoss) -> ExpectedLoss:
        offsets = table.offsets + capacity * np.arange(len(table.offsets))
        values = np.full((len(table.values), offsets[-1]), np.inf, np.float32)
        emptied = np.arange(table.offsets[-1]) + capacity * np.repeat(np.arange(len(docks)), docks + 1)
        for load, cost in enumerate(load_costs):
            values[:, emptied + load] = np.minimum(values[:, emptied + load], table.values + cost)
        return ExpectedLoss(values, offsets)

    # Both look as far as the same time.
    now = on_leaving(expected_loss(flows, docks, hours + QUARTER / HOUR))
    later = one_quarter_earlier(flows, on_leaving(expected_loss(flows, docks, hours)))
    return ExpectedLoss(now.values - later.values, now.offsets)
