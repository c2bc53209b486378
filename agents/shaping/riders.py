"""The loss that a whole city should expect, and the control variate: what the riders who came cost beyond the forecast."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Int, inlined, threadsafe
from bss_gym._jit.threads import Share
from bss_gym.forecast.expected_loss import nearest_quarter
from bss_gym.scenario.record import Trips
from bss_gym.simulator.state import State
from bss_gym.value.table import RENTALS, RETURNS, StationValues, between_quarters, flow

from ..features.featurizer import Flags, Floats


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


@inlined
def _level(values: StationValues, station: int, bikes: int) -> Int:
    return min(values.offsets[station] + max(bikes, 0), values.offsets[station + 1] - 1)


@threadsafe
def sum_losses(values: StationValues, chosen: Flags, states: State, totals: Floats, share: Share) -> None:
    """An order counts from the moment at which it is given, so the trucks' pending bikes move first."""
    for index in range(share.first, share.stop):
        if not chosen[index]:
            continue
        bikes, trucks = states.bikes[index], states.trucks[index]
        for truck in range(len(trucks)):
            bikes[trucks[truck].station] -= trucks[truck].pending
        quarter, weight = between_quarters(values.losses, states.clock[index].now)
        early, late, total = values.losses[quarter], values.losses[quarter + 1], 0.0
        for station in range(len(bikes)):
            level = np.uint64(_level(values, station, bikes[station]))
            total += early[level] * (1 - weight) + late[level] * weight
        totals[index] = total


@threadsafe
def weigh_riders(
    share: Share,
    effects: Floats,
    values: StationValues,
    passage: Passage,
    underway: Underway,
    chosen: Flags,
    control_variate: Floats,
) -> None:
    """Find what the riders of a step cost beyond the forecast. `effects` is scratch for (2, stations).

    Who wants to ride does not depend on the policy, so this averages zero whatever the agent does.
    """
    for index in range(share.first, share.stop):
        start, end = passage.before.clock[index].now, passage.ends[index]
        if chosen[index] and start < end:
            _find_effects(values, passage, index, nearest_quarter((start + end) // 2), effects)
            extra = _true_effect(passage.trips[index], underway, index, effects, start, end)
            for kind in range(2):
                for station in range(effects.shape[1]):
                    extra -= effects[kind, station] * flow(values.flows, kind, station, start, end)
            control_variate[index] = extra


@inlined
def _find_effects(values: StationValues, passage: Passage, index: int, quarter: int, effects: Floats) -> None:
    """Note what one more rental, and one more return, would cost at each station."""
    before, losses = passage.before, values.losses[quarter]
    here, bikes = before.trucks[index, before.clock[index].truck].station, before.bikes[index]
    for station in range(len(bikes)):
        level = _level(values, station, bikes[station] - passage.taken[index] * (station == here))
        empty, full = level == values.offsets[station], level + 1 == values.offsets[station + 1]
        effects[RENTALS, station] = losses[np.uint64(level - 1 + empty)] - losses[np.uint64(level)] + empty
        effects[RETURNS, station] = losses[np.uint64(level + 1 - full)] - losses[np.uint64(level)] + full


@inlined
def _true_effect(
    trips: Trips, underway: Underway, index: int, effects: Floats, start: int, end: int
) -> float:
    listed, count, place = underway.trips[index], underway.counts[index], underway.departed[index]
    rentals = returns = 0.0
    while trips[place].depart < end:
        rentals += effects[RENTALS, np.uint64(trips[place].origin)] * (trips[place].depart >= start)
        listed[count] = place
        count, place = count + 1, place + 1
    kept = 0
    for entry in range(count):
        trip = trips[listed[entry]]
        returns += effects[RETURNS, np.uint64(trip.destination)] * (
            (start < trip.arrive) & (trip.arrive <= end)
        )
        listed[kept] = listed[entry]
        kept += trip.arrive > end
    underway.departed[index], underway.counts[index] = place, kept
    return rentals + returns
