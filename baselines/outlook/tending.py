"""Tended loss for a city's own fleet, and the greedy rule on it."""

from functools import partial

from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import ExpectedLoss
from bss_gym.forecast.flows import Flows
from bss_gym.forecast.load_costs import pulled_loads
from bss_gym.forecast.tended_loss import tended_loss
from bss_gym.forecast.workload import stops_by_quarter, usual_stop_seconds

from ..greedy.rule import Rule, play_days
from ..greedy.tuning import Trials

# These were tuned on training and validation weeks of the home cities.
REVISITS, VISIT_GAIN = 3.5, 0.04
LOAD_PULL, LOAD_SHARE, LEAST_GAIN, KM_WEIGHT = 0.075, 0.47, 0.04, 1.6
TRIED_REVISITS = (1.75, 2.5, 3.5, 5.0, 7.0)


class Tending:
    """`revisits` is a factor on the stops that the fleet has time for.

    It is above one because tended stations are seldom at the levels that claim a visit most.
    """

    def __init__(self, view: View, revisits: float = REVISITS) -> None:
        self._view, self.city = view, view.city()
        self.revisits = revisits
        self.stop_seconds = usual_stop_seconds(self.city)
        self._load_costs = pulled_loads(self.city.truck_capacity, LOAD_PULL, LOAD_SHARE)

    @property
    def losses(self) -> ExpectedLoss:
        """For the present episode's forecast."""
        forecast = self._view.forecast
        return forecast.table(("tended", self.revisits), lambda: self.tabulate(forecast.flows, self.revisits))

    @property
    def rule(self) -> Rule:
        return self._rule_on(self.losses)

    def tabulate(self, flows: Flows, revisits: float) -> ExpectedLoss:
        stops = stops_by_quarter(self.city, self._view.scenario.trucks, len(flows.rentals))
        return tended_loss(
            flows, self.city.docks, revisits * stops, VISIT_GAIN + self._view.costs.get("bikes_handled", 0)
        )

    def tune(self) -> None:
        """Take the `revisits` with which the rule does best on days sampled from the forecast."""
        forecast = self._view.forecast

        def player(revisits: float) -> partial[None]:
            return partial(play_days, self.city, self._rule_on(self.tabulate(forecast.flows, revisits)))

        self.revisits = forecast.table(
            "revisits", lambda: Trials(self._view).climb(TRIED_REVISITS, REVISITS, player)
        )

    def _rule_on(self, losses: ExpectedLoss) -> Rule:
        costs = self._view.costs
        return Rule(
            losses, self._load_costs, LEAST_GAIN + costs["bikes_handled"], KM_WEIGHT * costs["distance_km"]
        )
