import itertools

import numpy as np
import pytest

from bss_gym import load_scenario
from bss_gym.siting.instance import build_instance
from bss_gym.siting.schedules import improved_schedule

from ..cities import random_city, replay
from .cases import plain_reward, random_case

ENV = "BSS/Redeployment-v0"


@pytest.mark.parametrize("seed", range(24))
def test_a_schedule_has_its_stated_reward_and_no_better_neighbour(seed):
    settings = random_case(seed)
    instance = build_instance(**settings)
    trips, fixed = instance.areas.rates[0], instance.rules.fixed

    def reward(layouts):
        steps = zip([instance.opening, *layouts], layouts, trips, strict=False)
        return sum(plain_reward(settings, instance.distance_km.T, fixed, *step) for step in steps)

    plan, stated = improved_schedule(
        instance.rules, trips, instance.opening, np.tile(instance.opening, (3, 1))
    )
    assert stated == pytest.approx(reward(plan))
    for slot, station, site in itertools.product(range(3), range(2), range(5)):
        if site not in {*fixed, *plan[slot]}:
            changed = plan.copy()
            changed[slot, station] = site
            assert reward(changed) <= stated + 1e-6


def test_areas_keep_a_scenario_s_trips():
    city = load_scenario("san-francisco")
    areas = build_instance(city, areas=9, slots=3, start="06:00", end="21:00").areas
    departures = city.rates[24:84].reshape(3, 20, -1).sum(axis=1)
    np.testing.assert_allclose(areas.rates[0].sum(axis=2), departures @ np.eye(9)[areas.members])
    assert (areas.members == city.distance_km[:, areas.centres].argmin(axis=1)).all()

    env = replay(random_city(3), ENV, areas=2)
    trips, members = env.days.trips(0), env.view.instance.areas.members
    counted = np.zeros((4, 2, 2))
    np.add.at(
        counted,
        ((trips["depart"] - 6 * 3600) // 900, members[trips["origin"]], members[trips["destination"]]),
        1,
    )
    np.testing.assert_array_equal(env.oracle_view().coming_trips(), counted)
