"""The policies of the one-day environments with riders, at 200 and 2,000 stations, on one core. Name policies to play only those."""

import sys

import bss_gym

ENVS = ("TruckRouting", "FillLevel", "MasterTour", "MobileDocks")


def timed(env, policy, stations):
    """Return a day's seconds with its planning, their milliseconds a decision, its fallbacks and timeouts, and its cost."""
    results = bss_gym.compare(
        [policy],
        env=env,
        scenario=f"synthetic-{stations}",
        split="validation",
        episodes=1,
        bound=False,
        workers=0,
    )
    (row,) = results.episodes.to_dicts()
    seconds = row["setup_seconds"] + row["decision_seconds"]
    return seconds, 1_000 * seconds / row["steps"], row["fallbacks"] + row["timeouts"], 0 - row["return"]


if __name__ == "__main__":
    print("| Environment | Policy | Seconds a day | ms a decision | Growth | Fallbacks and timeouts | Cost |")
    for env in ENVS:
        for policy in bss_gym.list_policies(env):
            if {policy, f"{env}.{policy}"} & set(sys.argv[1:]) or not sys.argv[1:]:
                small, (seconds, each, troubles, cost) = timed(env, policy, 200)[1], timed(env, policy, 2_000)
                print(
                    f"| {env} | {policy} | {seconds:.0f} | {each:.2f} | {each / small:.1f} | {troubles} | {cost:.0f} |",
                    flush=True,
                )
