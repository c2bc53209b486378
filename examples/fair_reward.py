"""Rank the baselines by a reward of your own: the district that loses most riders counts three times."""

import gymnasium as gym
import numpy as np

import bss_gym


class FairToDistricts(gym.Wrapper):
    def worst_district(self):
        view = self.unwrapped.view
        north, east = (view.scenario.stations.coordinates > view.scenario.stations.coordinates.mean(axis=0)).T
        return np.bincount(2 * north + east, view.lost_rentals + view.lost_returns).max()

    def step(self, action):
        before = self.worst_district()
        observation, reward, terminated, truncated, info = self.env.step(action)
        rise = self.worst_district() - before
        return observation, reward - 2 * rise, terminated, truncated, info | {"worst district": rise}


if __name__ == "__main__":
    print(bss_gym.compare("greedy,ppo", wrappers=[FairToDistricts], split="validation"))
