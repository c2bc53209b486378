"""How often a score's 95 % interval holds the truth, with three training runs and few weeks."""

import numpy as np

from bss_gym.evaluation.intervals import difference, mean_of

TRUE_SCORE, RUNS = 0.9, 3
WEEKS = ([5], [4, 4, 4, 4, 4], [10, 6, 5, 15, 6])
RUN_SPREADS = (0.0, 0.03, 0.1)


def coverage(weeks, run_spread, trials):
    """Weeks differ by 30 %, and a policy's luck in a week by 7 %. A run's luck holds in all cities."""
    random, held = np.random.default_rng(len(weeks)), 0

    def factors(spread, *shape):
        return random.lognormal(-(spread**2) / 2, spread, shape)

    for _ in range(trials):
        luck, own, other = factors(run_spread, RUNS, 1), [], []
        for city, count in enumerate(weeks):
            demand = 100 * (1 + city) * factors(0.3, 1, count)
            other.append((city, demand * factors(0.07, 1, count)))
            own.append(
                (city, TRUE_SCORE * demand * luck * factors(0.05, 1, count) * factors(0.05, RUNS, count))
            )
        interval = difference(mean_of(own, np.log), mean_of(other, np.log))
        held += interval.low <= np.log(TRUE_SCORE) <= interval.high
    return held / trials


if __name__ == "__main__":
    for weeks in WEEKS:
        print(
            weeks,
            *(
                f"runs differ by {spread:.0%}: {coverage(weeks, spread, 10_000):.1%}"
                for spread in RUN_SPREADS
            ),
            sep="   ",
        )
