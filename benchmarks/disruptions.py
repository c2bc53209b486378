"""The agent and the planners under closures and surges, on San Francisco's test weeks. It resumes in its folder."""

import sys
from pathlib import Path

import bss_gym

CITY, POLICIES = "sf-2014-year", ["ppo", "greedy", "vns", "rollout"]

if __name__ == "__main__":
    busiest = (-bss_gym.load_scenario(CITY).rates.sum(axis=0)).argsort(kind="stable").tolist()
    closed = [("Tue 06:00", "Tue 22:00"), ("Thu 07:00", "Thu 12:00")]
    crowded = [("Mon 12:00", "Mon 14:00"), ("Wed 18:00", "Wed 20:00"), ("Sat 13:00", "Sat 15:00")]
    events = {
        "closures": [{"stations": busiest[1:4], "start": start, "end": end} for start, end in closed],
        "surges": [
            {"stations": busiest[4:7], "start": start, "end": end, "trips": 90} for start, end in crowded
        ],
    }
    for name, listed in events.items():
        out = Path(sys.argv[1], name)
        print(
            bss_gym.compare(
                POLICIES, env="TruckWeek", scenario=CITY, settings={name: listed}, out=out, workers=1
            )
        )
