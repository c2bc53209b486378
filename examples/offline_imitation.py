"""Record a planner as a Minari dataset, and teach a network to copy it."""

import argparse
import tempfile

import numpy as np
import torch

import bss_gym
from bss_gym.agents import SharedPolicy, ShortList, network_policy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--episodes", type=int, default=400)
parser.add_argument("--teacher", default="vns")
parser.add_argument("--split", default="validation", help="Keep test for a finished agent.")
arguments = parser.parse_args()
torch.set_num_threads(1)  # The network is too small to gain from more.
torch.manual_seed(0)

with tempfile.TemporaryDirectory() as folder:
    dataset = bss_gym.collect_dataset(
        arguments.teacher, "bss/teacher-v0", episodes=arguments.episodes, wrappers=[ShortList], out=folder
    )
    episodes, seen, chosen = list(dataset), dataset.observation_space, dataset.action_space


def joined(parts):
    """Keep the steps at which the short list offered just what the teacher wanted."""
    pairs = zip(parts, episodes, strict=True)
    return torch.tensor(
        np.concatenate([part[np.flatnonzero(each.infos["exact"][:-1])] for part, each in pairs])
    )


observations = {key: joined(each.observations[key] for each in episodes) for key in seen}
actions, masks = (
    joined(each.actions for each in episodes),
    joined(each.infos["action_mask"] for each in episodes),
)

student = SharedPolicy(seen, chosen, lambda _: 3e-3, hint_weight=0)
batches = [rows for _ in range(20) for rows in torch.randperm(len(actions)).split(256)]
schedule = torch.optim.lr_scheduler.LinearLR(student.optimizer, 1, 0, len(batches))
for rows in batches:
    batch = {key: values[rows] for key, values in observations.items()}
    student.optimizer.zero_grad()
    (-student.evaluate_actions(batch, actions[rows], masks[rows])[1].mean()).backward()
    student.optimizer.step()
    schedule.step()


def choose(observations, masks):
    return student.predict(observations, deterministic=True, action_masks=masks)[0]


policies = {
    "greedy": "greedy",
    "teacher": arguments.teacher,
    "student": network_policy(choose, features=True),
}
print(bss_gym.compare(policies, split=arguments.split, workers=0))
