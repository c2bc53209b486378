"""The loss that a whole city should expect, and the luck of the riders who came."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Int, inlined, threadsafe
from bss_gym._jit.threads import Share
from bss_gym.clock import QUARTER
from bss_gym.forecast.expected_loss import nearest_quarter
from bss_gym.forecast.flows import cumulated
from bss_gym.forecast.forecast import Forecast
from bss_gym.scenario.record import Trips
from bss_gym.simulator.state import State

from ..features.featurizer import Flags, Floats


class Outlook(NamedTuple):
    losses: NDArray[np.float32]  # (quarters + 1, fill levels of all stations)
    offsets: NDArray[np.int64]
    flows: Floats  # (quarters + 1, 2, stations): the rentals and returns to expect up to then


class Passage(NamedTuple):
    """One step of each episode."""

    before: State
    taken: NDArray[np.int64]  # the bikes that the truck was told to load
    ends: NDArray[np.int32]  # when the step ended
    trips: Trips


class Underway(NamedTuple):
    """The wanted trips of each episode that have departed and not arrived, so that a step reads no others."""

    departed: NDArray[np.int64]  # (episodes,): how many trips have been looked at
    counts: NDArray[np.int64]  # (episodes,)
    trips: NDArray[np.uint32]  # (episodes, room): their indices

    @classmethod
    def none(cls, trips: Trips) -> "Underway":
        return cls(
            np.zeros(len(trips), np.int64), np.zeros(len(trips), np.int64), np.empty(trips.shape, np.uint32)
        )

    def forget(self, episodes: Flags) -> None:
        self.departed[episodes] = self.counts[episodes] = 0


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
    )


@inlined
def _between_quarters(outlook: Outlook, time: int) -> tuple[int, float]:
    quarter = min(time // QUARTER, len(outlook.flows) - 2)
    return quarter, time / QUARTER - quarter


@inlined
def _level(outlook: Outlook, station: int, bikes: int) -> Int:
    return min(outlook.offsets[station] + max(bikes, 0), outlook.offsets[station + 1] - 1)


@threadsafe
def sum_losses(outlook: Outlook, chosen: Flags, states: State, totals: Floats, share: Share) -> None:
    """An order counts from the moment at which it is given, so the trucks' pending bikes move first."""
    for index in range(share.first, share.stop):
        if not chosen[index]:
            continue
        bikes, trucks = states.bikes[index], states.trucks[index]
        for truck in range(len(trucks)):
            bikes[trucks[truck].station] -= trucks[truck].pending
        quarter, weight = _between_quarters(outlook, states.clock[index].now)
        early, late, total = outlook.losses[quarter], outlook.losses[quarter + 1], 0.0
        for station in range(len(bikes)):
            level = np.uint64(_level(outlook, station, bikes[station]))
            total += early[level] * (1 - weight) + late[level] * weight
        totals[index] = total


@threadsafe
def weigh_riders(
    outlook: Outlook,
    passage: Passage,
    underway: Underway,
    chosen: Flags,
    control_variate: Floats,
    effects: Floats,
    share: Share,
) -> None:
    """Find what the riders of a step cost beyond the forecast. `effects` is room for (2, stations).

    Who wants to ride does not depend on the policy, so this averages zero whatever the agent does.
    """
    for index in range(share.first, share.stop):
        start, end = passage.before.clock[index].now, passage.ends[index]
        if chosen[index] and start < end:
            _find_effects(outlook, passage, index, nearest_quarter((start + end) // 2), effects)
            expected = _expected_effect(outlook, effects, start, end)
            control_variate[index] = (
                _true_effect(passage.trips[index], underway, index, effects, start, end) - expected
            )


@inlined
def _find_effects(outlook: Outlook, passage: Passage, index: int, quarter: int, effects: Floats) -> None:
    """Note what one more rental, and one more return, would cost at each station."""
    before, losses = passage.before, outlook.losses[quarter]
    here, bikes = before.trucks[index, before.clock[index].truck].station, before.bikes[index]
    for station in range(len(bikes)):
        level = _level(outlook, station, bikes[station] - passage.taken[index] * (station == here))
        empty, full = level == outlook.offsets[station], level + 1 == outlook.offsets[station + 1]
        effects[0, station] = losses[np.uint64(level - 1 + empty)] - losses[np.uint64(level)] + empty
        effects[1, station] = losses[np.uint64(level + 1 - full)] - losses[np.uint64(level)] + full


@inlined
def _expected_effect(outlook: Outlook, effects: Floats, start: int, end: int) -> float:
    (first, begun), (last, done) = _between_quarters(outlook, start), _between_quarters(outlook, end)
    flows, total = outlook.flows, 0.0
    before, after, next_before, next_after = flows[first], flows[last], flows[first + 1], flows[last + 1]
    for place in range(effects.size):
        until_end = after.flat[place] * (1 - done) + next_after.flat[place] * done
        until_start = before.flat[place] * (1 - begun) + next_before.flat[place] * begun
        total += effects.flat[place] * (until_end - until_start)
    return total


@inlined
def _true_effect(
    trips: Trips, underway: Underway, index: int, effects: Floats, start: int, end: int
) -> float:
    listed, count, place = underway.trips[index], underway.counts[index], underway.departed[index]
    rentals = returns = 0.0
    while trips[place].depart < end:
        rentals += effects[0, np.uint64(trips[place].origin)] * (trips[place].depart >= start)
        listed[count] = place
        count, place = count + 1, place + 1
    kept = 0
    for entry in range(count):
        trip = trips[listed[entry]]
        returns += effects[1, np.uint64(trip.destination)] * ((start < trip.arrive) & (trip.arrive <= end))
        listed[kept] = listed[entry]
        kept += trip.arrive > end
    underway.departed[index], underway.counts[index] = place, kept
    return rentals + returns
