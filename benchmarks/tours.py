"""Tables 1 and 2 of Kloimüllner et al. on the paper's twelve sizes, drawn from Helsinki. Prints Markdown."""

import argparse
from itertools import combinations

import numpy as np
import polars as pl
from scipy.stats import wilcoxon

import bss_gym
from bss_gym.days.splits import FROZEN_DAYS
from bss_gym.tours.instances import PAPER_SIZES

# The paper's summed objectives, relative to its GCH.
QUICK = {"gch": 1.0, "pilot": 0.950, "gch-vnd": 0.956, "pilot-vnd": 0.941}
SEARCHING = {"static-vns": 1.041, "vns": 0.905, "grasp": 0.907}


def seeds_of_sizes(instances: int, split: str) -> dict[str, list[int]]:
    """A seed gives every size the same centre and fills, so instances are independent only if no seed repeats."""
    if split in FROZEN_DAYS and instances > (most := len(FROZEN_DAYS[split]) // len(PAPER_SIZES)):
        raise SystemExit(
            f"The split {split!r} has enough days for {most} instances of each size. Use 'train' for more."
        )
    return {
        size: list(range(index * instances, (index + 1) * instances))
        for index, size in enumerate(PAPER_SIZES)
    }


def run(options: argparse.Namespace) -> pl.DataFrame:
    policies = {method: method for method in QUICK}
    policies |= {method: f"{method}:time_limit={options.seconds}" for method in SEARCHING}
    arguments = {"env": "TourPlanning", "split": options.split, "workers": 1}
    return pl.concat(
        bss_gym.compare(policies, seed=seeds, settings={"preset": size}, **arguments).episodes.with_columns(
            size=pl.lit(size)
        )
        for size, seeds in seeds_of_sizes(options.instances, options.split).items()
    )


def print_table(rows: pl.DataFrame, paper: dict[str, float], timed: bool) -> None:
    means = rows.group_by("size", "policy").agg(pl.mean("objective", "decision_seconds"))
    cell = {(size, policy): figures for size, policy, *figures in means.iter_rows()}
    sums = {method: sum(cell[size, method][0] for size in PAPER_SIZES) for method in QUICK | SEARCHING}
    form = "{:.2f} ({:.2f} s)" if timed else "{:.2f}"
    lines = [
        ["Stations, vehicles, hours", *(f"`{method}`" for method in paper)],
        ["---"] * (len(paper) + 1),
        *(
            [", ".join(map(str, settings.values())), *(form.format(*cell[size, method]) for method in paper)]
            for size, settings in PAPER_SIZES.items()
        ),
        ["Sum", *(f"{sums[method]:.2f}" for method in paper)],
        ["Ratio to `gch`", *(f"{sums[method] / sums['gch']:.3f}" for method in paper)],
        ["The paper's ratio", *(f"{ratio:.3f}" for ratio in paper.values())],
    ]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n")


def print_tests(rows: pl.DataFrame) -> None:
    for first, second in combinations(QUICK | SEARCHING, 2):
        one, other = (rows.filter(policy=method)["objective"].to_numpy() for method in (first, second))
        difference = (one - other).round(8)
        wins, losses = np.sum(difference < 0), np.sum(difference > 0)
        print(
            f"{first} against {second}: better on {wins}, worse on {losses}, Wilcoxon p = {wilcoxon(difference).pvalue:.2g}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=5, help="of each size")
    parser.add_argument("--seconds", type=float, default=2, help="for each run of a VNS or GRASP")
    parser.add_argument("--split", default="test")
    results = run(parser.parse_args())
    print_table(results, QUICK, timed=True)
    print_table(results, SEARCHING, timed=False)
    print_tests(results)
