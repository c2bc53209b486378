"""Manna's redeployment: the compiled search against the MILP, its speed, and the growth in demand."""

import argparse
import time
from collections import Counter
from itertools import product

import gymnasium as gym
import numpy as np
import polars as pl

import bss_gym
from bss_gym.baselines.manna.model import Model
from bss_gym.baselines.manna.policies import KICKS_PER_SAMPLE
from bss_gym.evaluation.results.intervals import difference, mean_of
from bss_gym.policies.protocol import policy_seed
from bss_gym.siting.coverage import CLOSURES, DECAY_FORMS, activity, covered_demand
from bss_gym.siting.instance import PAPER_SIZES, build_instance
from bss_gym.siting.layouts import best_layout, improve_layout, search_of
from bss_gym.siting.medians import best_sites

CITIES = ("shifting", "helsinki")
PAPER_DECAY = 0.1
FUTURE_SIZE = {"areas": 300, "stations": 150, "movable": 30}
DAYS = 10


def quality():
    random, gaps, statuses = np.random.default_rng(0), {}, Counter()
    for city, preset, form in product(CITIES, PAPER_SIZES, DECAY_FORMS):
        instance = build_instance(city, preset, decay_form=form)
        rules, rates, movable = instance.rules, instance.areas.rates, len(instance.opening)
        model, search = Model(rules, movable), search_of(rules, movable)
        for slot in [*range(rates.shape[1])] * 2:
            trips = random.poisson(rates[random.integers(len(rates)), slot]).astype(float)
            optimum = model.solve(trips, instance.opening)
            statuses[optimum.status.value] += 1
            layouts = {
                "The p-median form": best_sites(search.medians, activity(trips)),
                "The search": best_layout(search, trips),
                "A sample's search": (sampled := best_layout(search, rates[:, slot].mean(axis=0))),
            }
            improve_layout(search, trips, np.uint64(0), KICKS_PER_SAMPLE, sampled)
            for name, sites in layouts.items():
                covered = covered_demand(rules, trips, sites, np.zeros(len(trips)))
                gaps.setdefault(name, []).append(1 - covered / (trips.sum() - optimum.objective))
    print("The MILP:", dict(statuses))
    for name, own in gaps.items():
        print(
            f"{name}: optimal on {np.sum(np.array(own) < 1e-9)} of {len(own)}, and {min(own):.3%} to {max(own):.3%} short"
        )


def make(city, **settings):
    return gym.make("BSS/Redeployment-v0", scenario=city, split="test", **settings)


def decide(env, policy, day):
    """Return a day's actions, as `compare` would get them."""
    observation, ended, actions = env.reset(seed=day)[0], False, []
    policy.reset(policy_seed(day))
    while not ended:
        actions.append(policy.act(observation))
        observation, _, ended, _, _ = env.step(actions[-1])
    return actions


def speed():
    largest = PAPER_SIZES["paper-40-20-10"]
    cases = [(city, largest, "online-stochastic", {"samples": 500}) for city in CITIES]
    cases += [(city, {}, "milp-oracle", {}) for city in CITIES]
    cases += [(CITIES[0], FUTURE_SIZE, "online-stochastic", {"samples": 100})]
    small = make(CITIES[0])
    for name in ("online-stochastic", "milp-oracle"):  # to compile and load
        decide(small, bss_gym.make_policy(name, small), 0)
    for city, size, name, settings in cases:
        env, began = make(city, **size), time.process_time()
        decide(env, bss_gym.make_policy(name, env, **settings), 0)
        print(
            f"{name} {settings} on {city} {size}: {time.process_time() - began:.2f} s of CPU time a day",
            flush=True,
        )


def plans(env, name, **settings):
    policy = bss_gym.make_policy(name, env, **settings)
    return [decide(env, policy, day) for day in range(DAYS)]


def covered(env, days):
    totals = []
    for day, actions in enumerate(days):
        env.reset(seed=day)
        totals.append(sum(env.step(action)[4]["covered_demand"] for action in actions))
    return pl.Series(totals)


def growth_cell(env, days, still):
    """As in the paper, the system to beat has no movable stations, so it plays in `still`, where none closes."""
    fixed = covered(still, plans(still, "fixed"))
    shares = (100 * (each / fixed.mean()).to_numpy()[None] for each in (covered(env, days), fixed))
    return "{:+.1f} [{:+.1f}, {:+.1f}] |".format(*difference(*(mean_of([("days", each)]) for each in shares)))


def growth():
    print(
        "| City and size |",
        *(f"online-stochastic, {closure} |" for closure in CLOSURES),
        f"expected-value, none | expected-value, moving | online-stochastic, decay {PAPER_DECAY} |",
    )
    for city, (preset, size) in product(CITIES, PAPER_SIZES.items()):
        envs = {closure: make(city, preset=preset, closure=closure) for closure in CLOSURES}
        still, gentle = envs["none"], make(city, preset=preset, decay=PAPER_DECAY)
        # It knows nothing of closure, so the same actions serve all three.
        online = plans(still, "online-stochastic", samples=100)
        cells = [growth_cell(env, online, still) for env in envs.values()]
        cells += [growth_cell(env, plans(env, "expected-value"), still) for env in (still, envs["moving"])]
        cells += [growth_cell(gentle, plans(gentle, "online-stochastic", samples=100), gentle)]
        print(f"| `{city}` {', '.join(map(str, size.values()))} |", *cells, flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, speed, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()
