"""Estimate the docks of cities whose docks are known. Give scenarios with a record, by name or file."""

import sys

import numpy as np

from bss_gym import load_scenario
from bss_gym.importers.docks import estimate_docks
from bss_gym.scenario.fitting import usual_days

if __name__ == "__main__":
    for name in sys.argv[1:]:
        city = load_scenario(name)
        assert city.record is not None
        docks, days = city.stations.docks, list(map(city.record.day, usual_days(city.record, "train")))
        hidden = np.arange(len(docks)) % 2 == 0
        alone = estimate_docks(days, np.full(len(docks), np.nan))
        beside = estimate_docks(days, np.where(hidden, np.nan, docks))[hidden]
        print(
            f"{name}: {alone.sum() / docks.sum():.2f} of the docks, {abs(alone - docks).mean():.1f} off a station; "
            f"{beside.sum() / docks[hidden].sum():.2f} where every second station's are known"
        )
