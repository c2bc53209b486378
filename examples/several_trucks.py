"""Three trucks through PettingZoo: two follow the greedy baseline, and one acts at random."""

from collections import Counter

import bss_gym
from bss_gym.multi_agent import TruckRoutingAEC

env = TruckRoutingAEC(trucks=3, split="validation")
greedy = bss_gym.make_policy("greedy", env.env, horizon_hours=3)
env.reset(seed=0)
returns, turns = Counter(), Counter()
for truck in env.agent_iter():
    observation, reward, terminated, truncated, info = env.last()
    returns[truck] += reward
    if terminated:
        action = None
    elif truck == "truck_2":
        action = env.action_space(truck).sample(info["action_mask"])
    else:
        action = greedy.act(observation)
    turns[truck] += not terminated
    env.step(action)

for truck in env.possible_agents:
    print(f"{truck} gave {turns[truck]} orders, and the team lost {-returns[truck]:.0f} riders")
