"""Manna's redeployment: the compiled solver against the MILP, its speed, and the growth in demand."""

import argparse
from itertools import product

import numpy as np

import bss_gym
from bss_gym.baselines.manna.model import Model
from bss_gym.evaluation.statistics import paired_interval
from bss_gym.siting.coverage import CLOSURES, activity
from bss_gym.siting.instance import PAPER_SIZES, build_instance
from bss_gym.siting.medians import best_sites, medians_of

CITIES = ("shifting", "helsinki")
PAPER_DECAY = 0.1
FUTURE_SIZE = {"areas": 300, "stations": 150, "movable": 30}


def quality():
    random, gaps = np.random.default_rng(0), []
    for city, preset, fixed_seed in product(CITIES, PAPER_SIZES, range(5)):
        # Low enough that no walk is clipped.
        instance = build_instance(city, preset, decay=0.02, fixed_seed=fixed_seed)
        losses, fixed, rates = instance.rules.losses, instance.rules.fixed, instance.areas.rates
        assert losses.max() <= 0.5
        model, medians = (
            Model(losses, fixed, len(instance.opening)),
            medians_of(losses, fixed, len(instance.opening)),
        )
        for _ in range(10):
            weights = activity(
                random.poisson(rates[random.integers(len(rates)), random.integers(rates.shape[1])])
            )
            optimum = model.solve(weights)
            assert optimum.status == "optimal"
            gaps.append(
                losses[[*fixed, *best_sites(medians, weights)]].min(axis=0) @ weights / optimum.objective - 1
            )
    print(
        f"Optimal on {np.sum(np.array(gaps) < 1e-7)} of {len(gaps)}. Demand lost to walking is at most {max(gaps):.3%} too high."
    )


def speed():
    for settings, samples in ((PAPER_SIZES["paper-40-20-10"], 500), (FUTURE_SIZE, 100)):
        rows = bss_gym.compare(
            f"online-stochastic:samples={samples}",
            env="Redeployment",
            episodes=2,
            settings=settings,
            workers=1,
        ).episodes
        print(
            f"{settings}, {samples} samples: {rows['decision_seconds'].mean():.1f} s a day, after {rows['setup_seconds'][0]:.1f} s to set up"
        )


def covered(policy, city, **settings):
    return bss_gym.compare(
        policy, env="Redeployment", scenario=city, episodes=40, settings=settings
    ).episodes["covered_demand"]


def growth():
    columns = [("online-stochastic:samples=100", {"closure": closure}) for closure in CLOSURES]
    columns += [("expected-value", {"closure": closure}) for closure in ("none", "moving")]
    columns += [(columns[0][0], {"decay": PAPER_DECAY})]
    print("| City and size |", *(f"{policy} {settings} |" for policy, settings in columns))
    for city, (preset, size) in product(CITIES, PAPER_SIZES.items()):
        cells = []
        for policy, settings in columns:
            # As in the paper, the system to beat has no movable stations, so none of it ever closes.
            fixed = covered("fixed", city, preset=preset, **settings | {"closure": "none"})
            gains = paired_interval(
                100 * (covered(policy, city, preset=preset, **settings) - fixed) / fixed.mean()
            )
            cells.append("{:+.1f} [{:+.1f}, {:+.1f}] |".format(*gains))
        print(f"| `{city}` {', '.join(map(str, size.values()))} |", *cells, flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, speed, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()
