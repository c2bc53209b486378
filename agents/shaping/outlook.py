"""The loss that a whole city should expect, and the luck of the riders who came."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.clock import QUARTER
from bss_gym.compiled import Int, fixed_types, inlined, kernel
from bss_gym.forecast.expected_loss import nearest_quarter
from bss_gym.forecast.flows import cumulated
from bss_gym.forecast.forecast import Forecast
from bss_gym.scenario.record import Trips
from bss_gym.simulator.state import State

from ..lenses.lens import Flags, Floats


class Outlook(NamedTuple):
    losses: NDArray[np.float32]  # (quarters + 1, fill levels of all stations)
    offsets: NDArray[np.int64]
    flows: Floats  # (quarters + 1, 2, stations): the rentals and returns to expect up to then
    effects: Floats  # (2, stations): room for what one more rental, or return, would cost


def outlook_of(
    forecast: Forecast, weights: Mapping[float, float], closing: tuple[int, Floats] | None
) -> Outlook:
    """`weights` gives each horizon's, by its hours."""
    tables, flows = [forecast.tabulate_loss(hours, closing) for hours in weights], forecast.flows
    quarters = np.arange(len(flows.rentals) + 1) * QUARTER
    return Outlook(
        np.asarray(
            sum(weight * table.values for weight, table in zip(weights.values(), tables, strict=True))
        ),
        tables[0].offsets,
        np.stack([cumulated(counts, quarters, (0, int(quarters[-1]))) for counts in flows], axis=1),
        np.zeros((2, flows.rentals.shape[1])),
    )


@inlined
def _between_quarters(outlook: Outlook, time: int) -> tuple[int, float]:
    quarter = min(time // QUARTER, len(outlook.flows) - 2)
    return quarter, time / QUARTER - quarter


@inlined
def _level(outlook: Outlook, station: int, bikes: int) -> Int:
    return min(outlook.offsets[station] + max(bikes, 0), outlook.offsets[station + 1] - 1)


@kernel
def _sum_losses(outlook: Outlook, chosen: Flags, states: State, totals: Floats) -> None:
    for index in range(len(totals)):
        if not chosen[index]:
            continue
        quarter, share = _between_quarters(outlook, states.clock[index].now)
        for station, bikes in enumerate(states.bikes[index]):
            level = _level(outlook, station, bikes)
            totals[index] += (
                outlook.losses[quarter, level] * (1 - share) + outlook.losses[quarter + 1, level] * share
            )


@kernel
def _weigh_riders(
    outlook: Outlook,
    before: State,
    taken: NDArray[np.int64],
    after: State,
    trips: Trips,
    chosen: Flags,
    luck: Floats,
) -> None:
    """Find what the riders of a step cost beyond the forecast, once `taken` bikes had been loaded.

    Who wants to ride does not depend on the policy, so this averages zero whatever the agent does.
    """
    effects = outlook.effects
    for index in range(len(luck)):
        start, end = before.clock[index].now, after.clock[index].now
        if not chosen[index] or start >= end:
            continue
        here = before.trucks[index, before.clock[index].truck].station
        losses = outlook.losses[nearest_quarter((start + end) // 2)]
        for station, bikes in enumerate(before.bikes[index]):
            level = _level(outlook, station, bikes - taken[index] * (station == here))
            effects[0, station] = losses[level - 1] - losses[level] if level > outlook.offsets[station] else 1
            effects[1, station] = (
                losses[level + 1] - losses[level] if level + 1 < outlook.offsets[station + 1] else 1
            )
        luck[index] = _forecast_effect(outlook, start) - _forecast_effect(outlook, end)
        for trip in trips[index]:
            if trip.depart >= end:
                break
            luck[index] += effects[0, trip.origin] * (trip.depart >= start)
            luck[index] += effects[1, trip.destination] * (start < trip.arrive <= end)


@inlined
def _forecast_effect(outlook: Outlook, time: int) -> float:
    """Return the effects of all riders to expect up to a time."""
    (quarter, share), total = _between_quarters(outlook, time), 0.0
    for kind in range(2):
        for station in range(outlook.effects.shape[1]):
            early, late = outlook.flows[quarter, kind, station], outlook.flows[quarter + 1, kind, station]
            total += outlook.effects[kind, station] * (early + (late - early) * share)
    return total


sum_losses, weigh_riders = fixed_types(_sum_losses), fixed_types(_weigh_riders)
