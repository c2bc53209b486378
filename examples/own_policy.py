"""Compare a policy of your own with the baselines."""

import numpy as np

import bss_gym


class HalfFull:
    """Bring this station to half full, then drive to the one that is furthest from it and can be helped."""

    def __init__(self, view: bss_gym.View):
        self.view = view

    def reset(self, seed=None):
        pass

    def act(self, observation):
        view = self.view
        capacity = view.scenario.settings.truck_capacity
        truck = view.trucks[view.truck]
        surplus = view.bikes - view.scenario.stations.docks // 2

        quantity = np.clip(surplus[truck["station"]], -truck["load"], capacity - truck["load"])
        load = truck["load"] + quantity
        movable = np.abs(np.clip(surplus, -load, capacity - load))
        movable[view.trucks["target"]] = 0
        return np.array([capacity + quantity, movable.argmax()])


if __name__ == "__main__":
    print(bss_gym.compare(["greedy", HalfFull, "nothing"], split="validation"))
