"""`BSS/TruckRouting-v0`: each truck's next load and stop. docs/truck-routing.md describes it."""

from ... import checks
from ..batched import BatchedEnv
from ..single import SingleEnv
from ..task import Observation
from .task import TruckRouting


class TruckRoutingEnv(SingleEnv):
    """Give each truck its next load and stop, to lose few riders in a day."""

    task_type = TruckRouting

    def observe_as(self, truck: int) -> Observation:
        """Return the observation that a truck would have if it were the one that waits."""
        states = self.episodes.states
        clock = states.clock.copy()
        clock["truck"] = checks.whole("truck", truck, 0, self.scenario.trucks - 1)
        observations = self.task.observations(
            self.episodes._replace(states=states._replace(clock=clock)), self._masks.copy()
        )
        return {key: values[0] for key, values in observations.items()}


class TruckRoutingVectorEnv(BatchedEnv):
    """A native batch of `TruckRoutingEnv`, with the same arguments."""

    task_type = TruckRouting
