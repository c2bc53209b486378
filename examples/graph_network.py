"""A graph network over all stations, with the environment's own actions."""

import argparse

import torch
from sb3_contrib import MaskablePPO
from torch import nn

import bss_gym
from bss_gym.agents import SharedPolicy, make_vec_env, sb3_policy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_000_000)
parser.add_argument("--split", default="validation", help="Keep test for a finished agent.")
arguments = parser.parse_args()
torch.set_num_threads(1)  # The network is too small to gain from more.

envs = make_vec_env("TruckRouting", 128, features="columns", shaped=True)
graph = envs.get_attr("view", 0)[0].graph(neighbours=4)
# Each station hears from its nearest neighbours, and from where its riders come.
near = torch.zeros(graph.flows.shape).scatter(1, torch.tensor(graph.neighbours), 1.0)
LINKS = nn.functional.normalize(torch.stack([near, torch.tensor(graph.flows.T)]), p=1, dim=2)


def layers(inputs, width):
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU())


class GraphNetwork(nn.Module):
    """`SharedPolicy` gives it a row for each quantity as `loads`, and one for each station as `stops`."""

    def __init__(self, columns, width):
        super().__init__()
        self.read_loads, self.read_stops = layers(columns["loads"], width), layers(columns["stops"], width)
        self.hear = nn.Linear(len(LINKS) * width, width)
        self.summary = layers(columns["context"] + width, width)
        self.load_query, self.stop_query = nn.Linear(width, width), nn.Linear(width, width)
        self.value = nn.Linear(width, 1)

    def forward(self, rows):
        loads, stops = self.read_loads(rows["loads"]), self.read_stops(rows["stops"])
        stops = stops + self.hear(torch.cat([links.to(stops) @ stops for links in LINKS], dim=2)).relu()
        summary = self.summary(torch.cat([rows["context"], stops.mean(dim=1)], dim=1))
        load_scores = (loads * self.load_query(summary)[:, None]).sum(dim=2)
        stop_scores = (stops * self.stop_query(summary)[:, None]).sum(dim=2)
        return torch.cat([load_scores, stop_scores, self.value(summary)], dim=1)


model = MaskablePPO(
    SharedPolicy,
    envs,
    gamma=1,
    gae_lambda=0.8,
    n_steps=32,
    batch_size=256,
    n_epochs=1,
    learning_rate=lambda remaining: 3e-3 * max(remaining, 0),
    ent_coef=0.01,
    policy_kwargs={"network": GraphNetwork},
    seed=0,
).learn(arguments.steps)
policies = {"greedy": "greedy", "nothing": "nothing", "graph": sb3_policy(model)}
print(bss_gym.compare(policies, split=arguments.split, workers=0))
