"""Battery values: an expected loss that knows about charge.

Riders who would take either kind draw on all usable bikes, and the others on their own kind alone. Flat bikes only
hold docks. Beyond the horizon, an empty battery is priced by the riders that it will cost later.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Float, inlined
from ..clock import DAY
from ..forecast.expected_loss import ExpectedLoss, nearest_quarter
from ..forecast.flows import Flows
from ..simulator.charges import FULL, AnyState, Electrics, count_flat
from ..simulator.city import City, electrics_of
from .costs import Costs

# The losses that the table has for each fill level
EITHER_KIND, CLASSIC_ONLY, ELECTRIC_ONLY, RETURNS = range(4)
# A full battery loses its worth over the last so many seconds of the week.
FADING = 1.5 * DAY
# What a truck's batteries are worth in its hold, as a share of what they are in flat bikes
HOLD_SHARE = 0.3


class BatteryValues(NamedTuple):
    """All in lost riders."""

    losses: NDArray[np.float32]  # (quarters + 1, fill levels of all stations, 4)
    offsets: NDArray[np.int64]
    costs: Costs
    mix_pull: float  # It keeps a truck's load of the same mix as the trips.
    battery_worth: float  # of a full battery in place of one that has just gone flat
    swaps: bool = True


def charge_losses(
    city: City, flows: Flows, tabulate: Callable[[Flows], ExpectedLoss]
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """Return the `losses` and `offsets` of battery values. What falls with more bikes is taken for lost rentals."""
    electrics, pooled = cast(Electrics, city.electrics), tabulate(flows)
    kinds = [
        tabulate(Flows(*(share * each for each in flows)))
        for share in (1 - electrics.trip_share, electrics.trip_share)
    ]
    either, classic, electric = (
        np.hstack(
            [
                np.minimum.accumulate(own, axis=1)
                for own in np.split(table.values, table.offsets[1:-1], axis=1)
            ]
        )
        for table in (pooled, *kinds)
    )
    willing = electrics.other_kind_share
    parts = [willing * either, (1 - willing) * classic, (1 - willing) * electric, pooled.values - either]
    return np.stack(parts, axis=-1, dtype=np.float32), pooled.offsets


@inlined
def station_loss(
    values: BatteryValues, time: int, station: int, classic: int, usable: int, flat: int
) -> Float:
    losses = values.losses[min(nearest_quarter(time), len(values.losses) - 1), values.offsets[station] :]
    alone = losses[classic, CLASSIC_ONLY] + losses[usable, ELECTRIC_ONLY]
    return float(alone) + losses[classic + usable, EITHER_KIND] + losses[classic + usable + flat, RETURNS]


@inlined
def bikes_at(city: City, state: AnyState, station: int, time: int) -> tuple[int, int, int]:
    """Return a station's classic bikes, its usable e-bikes and its flat ones."""
    ebikes, flat = state.charges.counts[station], count_flat(city.electrics, state, station, time)
    return state.bikes[station] - ebikes, ebikes - flat, flat


@inlined
def battery_worth(city: City, values: BatteryValues, time: int) -> float:
    return values.battery_worth * min((city.end - time) / FADING, 1.0)


@inlined
def emptiness(city: City, charge: float) -> float:
    """It is 1 for a bike that goes flat, and small for one that needs no swap yet."""
    return min((FULL - charge) / max(FULL - electrics_of(city).least_charge, 1.0), 1.0) ** 4


@inlined
def load_cost(city: City, values: BatteryValues, load: int, ebikes: int) -> Float:
    off_the_mix = ebikes - electrics_of(city).trip_share * load
    return values.costs.loads[load] + values.mix_pull * off_the_mix * off_the_mix


@inlined
def hold_worth(city: City, values: BatteryValues, batteries: int, time: int) -> float:
    """Return what restocking would be worth. It is little until the batteries run out."""
    most = electrics_of(city).truck_batteries
    return float(HOLD_SHARE * battery_worth(city, values, time) * most * (1 - batteries / most) ** 4)
