"""A single environment that can show its state to each of its trucks."""

from .. import checks
from .base.task import Observation
from .single import SingleEnv


class FleetEnv(SingleEnv):
    def observe_as(self, truck: int) -> Observation:
        """Return the observation that a truck would have if it were the one that waits."""
        states = self.episodes.states
        clock = states.clock.copy()
        clock["truck"] = checks.whole("truck", truck, 0, self.scenario.trucks - 1)
        observations = self.task.observations(
            self.episodes._replace(states=states._replace(clock=clock)), self._masks.copy()
        )
        return {key: values[0] for key, values in observations.items()}
