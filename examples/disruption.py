"""Compare policies in a week with rush hours, a closed station and a concert that nobody announced."""

import bss_gym

settings = {
    "traffic": [1.5 if hour in (7, 8, 16, 17, 18) else 1 for hour in range(24)],
    "closures": [{"stations": [3], "start": "Tue 00:00", "end": "Tue 24:00"}],
    "surges": [{"stations": [5, 6], "start": "Fri 19:00", "end": "Fri 20:30", "trips": 120}],
}
print("Station 3 is closed on Tuesday, and a crowd leaves stations 5 and 6 on Friday.")
print(
    bss_gym.compare(
        "nothing,threshold,greedy",
        env="TruckWeek",
        split="validation",
        episodes=4,
        settings=settings,
        workers=0,
    )
)
