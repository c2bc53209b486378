"""Let greedy plan on a forecast of your own. Give it a recorded city, as in `python own_forecaster.py bergen-2024`."""

import sys
from datetime import timedelta

import numpy as np

import bss_gym

scenario = bss_gym.load_scenario(sys.argv[1] if len(sys.argv) > 1 else "synthetic-20")


def as_last_week(days, monday):
    """Expect each day to repeat the one a week before. A city without a record has only its model."""
    rates = np.array([scenario.rates] * 7) if not days else np.zeros((7, *scenario.rates.shape))
    for weekday in range(7 if days else 0):
        trips = days.get(monday + timedelta(weekday - 7), days[max(days)])
        np.add.at(rates[weekday], (trips["depart"] // 900, trips["origin"]), 1)
    return rates


for name, forecaster in [("the usual forecast", None), ("as last week", as_last_week)]:
    settings = {"forecaster": forecaster}
    result = bss_gym.compare(
        "greedy",
        env="TruckWeek",
        scenario=scenario,
        split="validation",
        episodes=2,
        settings=settings,
        workers=0,
    )
    print(f"{name}: {result.summary['cost'][0]:.1f} a week")
