"""What a policy can reach through its view: nothing that it could spoil, and none of the days that it is judged on."""

import inspect
import pickle
from collections.abc import Mapping
from contextlib import suppress
from copy import copy, deepcopy
from functools import partial
from itertools import product

import gymnasium as gym
import numpy as np
import pytest

import bss_gym
from bss_gym import InputError, make_policy
from bss_gym.envs.registry import env_specs

from ..cities import ENV, WEEK, WEEKLY, brief, compare, own_hours
from .test_forecasts import TOWN, commuter_town

IDS = [spec.id for spec in env_specs()]
PLAIN = (type, str, bytes, int, float, np.number, np.bool_, np.dtype, np.random.Generator, type(None), range)
ARGUMENTS = {"expected_loss": [2.0], "tabulate_loss": [2.0], "sampler": [0]}
# These give a further view or scenario, or draw from the space's generator.
ENDLESS = {"of_all_slots", "for_policies", "without_kinds", "changed", "sample", "seed"}


def town_for(env_id):
    hours = {"end": "06:10"} if env_id in WEEKLY else own_hours(TOWN, env_id)
    return {"scenario": TOWN, "split": "test"} | hours


def parts_of(thing):
    """Yield all that is public: items, attributes, and what methods return."""
    if isinstance(thing, Mapping):
        yield from thing.items()
    if isinstance(thing, tuple | list):
        yield from enumerate(thing)
    elif not isinstance(thing, dict):
        for name in dir(thing):
            if name.startswith("_") or name in ENDLESS:
                continue
            with suppress(InputError):  # It describes one episode, and this is a batch.
                part = getattr(thing, name)
                if not inspect.isroutine(part):
                    yield name, part
                elif part.__module__ and part.__module__.startswith("bss_gym"):
                    with suppress(TypeError):  # It needs arguments.
                        yield name, part(*ARGUMENTS.get(name, []))


def reachable(view, path="view", seen=None):
    seen = {} if seen is None else seen
    assert path.count(".") < 12, path
    if isinstance(view, PLAIN):
        yield path, view
    elif id(view) not in seen:
        seen[id(view)] = view
        yield path, view
        if not isinstance(view, np.ndarray | np.void):
            for name, part in parts_of(view):
                yield from reachable(part, f"{path}.{name}", seen)


def contents(view):
    return {
        path: fields_of(part) if isinstance(part, np.ndarray | np.void) else repr(part)
        for path, part in reachable(view)
        if isinstance(part, np.ndarray | np.void | str | int | float)
    }


def fields_of(array):
    """Padding between fields holds anything."""
    return [array[name].tobytes() for name in array.dtype.names] if array.dtype.names else array.tobytes()


def spoil(thing):
    """Write to it in every way that a program would, and return whether any was allowed."""
    if isinstance(thing, np.ndarray):
        writes = [partial(thing.setflags, write=True), partial(thing.__setitem__, ..., 7)]
    elif isinstance(thing, np.void):
        writes = [partial(thing.__setitem__, name, 7) for name in thing.dtype.names]
    elif isinstance(thing, dict | list | set):
        writes = [thing.clear]
    elif isinstance(thing, PLAIN):
        writes = []
    else:
        writes = [partial(setattr, thing, name, None) for name in dir(thing) if not name.startswith("_")]
    allowed = False
    for write in writes:
        with suppress(ValueError, TypeError, AttributeError):
            write()
            allowed = True
    return allowed


def begun(env_id, batched):
    env = (
        gym.make_vec(env_id, 3, **town_for(env_id))
        if batched
        else gym.make(env_id, **town_for(env_id)).unwrapped
    )
    env.reset(seed=0)
    env.action_space.seed(0)
    return env, env.step(env.action_space.sample())


@pytest.mark.parametrize("kind", ["single", "oracle", "pickled", "copied", "batch", "slot"])
@pytest.mark.parametrize("env_id", IDS)
def test_writing_to_all_that_a_view_reaches_changes_nothing_for_others(env_id, kind):
    (env, outcome), (twin, _) = (begun(env_id, kind in ("batch", "slot")) for _ in range(2))
    env = {"pickled": lambda: pickle.loads(pickle.dumps(env)), "copied": lambda: deepcopy(env)}.get(
        kind, lambda: env
    )()

    def view_of(each):
        return (
            each.oracle_view()
            if kind == "oracle"
            else each.view.alone(1)
            if kind == "slot"
            else copy(each.view)
        )

    found = [part for _, part in reachable(view_of(env))] + [part for _, part in reachable(outcome)]
    assert sum(isinstance(part, np.ndarray) for part in found) > 25
    assert sum(map(spoil, found)) > 5
    assert contents(view_of(env)) == contents(view_of(twin))
    for seed in (None, 2):
        if seed is not None:
            assert contents(env.reset(seed=seed)) == contents(twin.reset(seed=seed))
        action = twin.action_space.sample()
        assert contents(env.step(action)) == contents(twin.step(action))


def test_what_is_shared_raises_on_writing():
    view = gym.make(WEEK, **brief(WEEK)).view
    view.forecast.table("mine", lambda: {"rows": [np.zeros(2)]})
    for shared in (
        view.forecast.flows.returns,
        view.forecast.expected_loss(4).values,
        view.forecast.table("mine", lambda: None)["rows"][0],
        view.scenario.travel_seconds,
        view.rules["traffic"],
    ):
        with pytest.raises(ValueError, match="read-only"):
            shared -= 1
    with pytest.raises(TypeError, match="read-only"):
        view.costs["distance_km"] = 9
    with pytest.raises(AttributeError, match="read-only"):
        view.costs = {}


def test_a_policy_s_table_does_not_take_the_place_of_the_forecast_s():
    forecast = gym.make(ENV, **brief(ENV)).view.forecast
    assert forecast.table("flows", lambda: 0) == 0
    assert forecast.flows.rentals.sum() > 0


@pytest.mark.parametrize("env_id", IDS)
def test_a_copy_of_a_view_stays_current_and_keeps_its_attributes_to_itself(env_id):
    env = gym.make(env_id, **town_for(env_id) | {"split": "all"}).unwrapped
    first, second = copy(env.view), env.view.with_spaces(env.observation_space, env.action_space)
    for seed in (0, 5):
        env.reset(seed=seed)
        env.step(env.action_space.sample())
        assert contents(first) == contents(second) == contents(env.view)
    first.memory = 1
    assert not hasattr(second, "memory")
    assert first.action_space is not env.view.action_space


def test_rivals_from_make_policy_have_views_of_their_own():
    env, views = gym.make(ENV, **brief(ENV)), []
    for _ in range(2):
        make_policy(lambda view: views.append(view) or make_policy("nothing", env), env)
    assert len({id(view) for view in [*views, env.view]}) == 3


def days_of(env_id, scenario, split, **settings):
    env, days = gym.make(env_id, scenario=scenario, split=split, **settings).unwrapped, set()
    for seed in range(len(env.days.names) or 100):
        env.reset(seed=seed)
        view = env.oracle_view()
        day = view.problem().bikes if "TourPlanning" in env_id else view.coming_trips()
        days.add(repr(fields_of(day)))
    return env.view, days


@pytest.mark.parametrize(
    ("env_id", "recorded"),
    [*product([ENV, WEEK, "BSS/Redeployment-v0"], [False, True]), ("BSS/TourPlanning-v0", False)],
)
def test_a_view_s_scenario_deals_none_of_the_days_that_are_reported(env_id, recorded):
    scenario = commuter_town(70) if recorded else bss_gym.load_scenario("synthetic-12")
    settings = own_hours(scenario, env_id)
    for split in ("train", "all"):
        view, reported = days_of(env_id, scenario, split, **settings)
        assert view.scenario.record is None
        for own in ("train", "all"):
            inner, offered = days_of(env_id, view.scenario.with_settings(trucks=2), own, **settings)
            assert len(offered) > 90
            assert not offered & reported
        assert not offered & days_of(env_id, inner.scenario, "all", **settings)[1]


def test_a_policy_can_tune_itself_on_its_view_s_scenario():
    tuned = []

    def tuning(view):
        tuned.append(compare("nothing", scenario=view.scenario, episodes=5).episodes["trips"].to_list())
        return bss_gym.policies.registry.named_factory("nothing", ENV)(view)

    reported = compare({"mine": tuning}, scenario="synthetic-12", episodes=5).episodes["trips"].to_list()
    assert len(tuned[0]) == len(reported) == 5
    assert sum(np.equal(tuned[0], reported)) <= 1


@pytest.mark.parametrize("env_id", [env_id for env_id in IDS if "TourPlanning" not in env_id])
def test_a_plain_view_says_how_to_get_what_only_an_oracle_sees(env_id):
    env = gym.make(env_id, **town_for(env_id)).unwrapped
    names = {name for name in set(dir(env.oracle_view())) - set(dir(env.view)) if not name.startswith("_")}
    assert "coming_trips" in names
    for name in names:
        with pytest.raises(
            AttributeError, match=f"{name}.*set oracle = True on the policy's class or function"
        ):
            getattr(env.view, name)
    with pytest.raises(AttributeError, match="has no attribute 'bicycles'"):
        env.view.bicycles  # noqa: B018
