"""What each group of the stations' features adds to value-net, on the home cities' validation weeks.

Each row trains a network as `bss-gym train` does, but for less long, and with the groups up to its own.
"""

import gymnasium as gym
import numpy as np
import torch

import bss_gym
from bss_gym.learned.features import GROUPS

HOME = ["sf-2014-year", "jersey-city-2024", "bergen-2024", "pittsburgh-2024", "toronto-2023"]
STEPS, OPENINGS, NOISE = 6_000, 3, 0.2


def trained(features, targets):
    torch.manual_seed(0)
    features, targets = torch.from_numpy(features), torch.from_numpy(targets)
    mean, scale, linear = features.mean(dim=0), 1 / (features.std(dim=0) + 0.02), torch.nn.Linear
    layers = (
        linear(len(mean), 96),
        torch.nn.ReLU(),
        linear(96, 96),
        torch.nn.ReLU(),
        linear(96, targets.shape[1]),
    )
    network = torch.nn.Sequential(*layers)
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.1, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 3e-3, total_steps=STEPS, pct_start=0.1)
    for _ in range(STEPS):
        rows = torch.randint(len(features), (512,))
        blurred = (features[rows] - mean) * scale + NOISE * torch.randn(len(rows), len(mean))
        optimizer.zero_grad()
        (network(blurred) - 5 * targets[rows]).square().mean().backward()
        optimizer.step()
        schedule.step()
    network.requires_grad_(False)
    return lambda rows: network((torch.from_numpy(rows[:, : len(mean)]) - mean) * scale).numpy() / 5


def costs(env, **settings):
    """Return each validation week's mean cost."""
    policy, sums = bss_gym.make_policy("two-stop", env, **settings), np.zeros(len(env.unwrapped.days.names))
    for week, opening in np.ndindex(len(sums), OPENINGS):
        observation, ended = env.reset(seed=week, options={"opening": opening})[0], False
        policy.reset(0)
        while not ended:
            observation, reward, ended, _, _ = env.step(policy.act(observation))
            sums[week] -= reward / OPENINGS
    return sums


if __name__ == "__main__":
    torch.set_num_threads(1)
    examples = bss_gym.value_examples(HOME, rows=200_000)
    checks = bss_gym.value_examples(HOME, "validation", rows=60_000)
    envs = [gym.make("BSS/TruckWeek-v0", scenario=city, split="validation") for city in HOME]
    plain, columns = list(map(costs, envs)), 0
    print("with          features   error explained   cost against two-stop")
    for group, names in GROUPS.items():
        columns += len(names)
        model = trained(examples.features[:, :columns].copy(), examples.targets)
        explained = (
            1 - np.square(model(checks.features) - checks.targets).sum() / np.square(checks.targets).sum()
        )
        ratios = [costs(env, model=model).sum() / own.sum() for env, own in zip(envs, plain, strict=True)]
        print(f"{group:14}{columns:8}{explained:18.1%}{np.exp(np.log(ratios).mean()):24.3f}", flush=True)
