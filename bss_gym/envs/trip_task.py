"""What the tasks on the trip-level simulator share: city, days, costs and views."""

from copy import deepcopy
from typing import Any

from .. import checks
from ..days.splits import Days
from ..scenario.catalogue import DEFAULT_SCENARIO, ScenarioLike, load_scenario
from ..scenario.model import Scenario
from ..scenario.settings import Settings
from ..simulator.city import build_city
from ..simulator.film import Film, film_of, filmed
from ..simulator.state import TALLY
from .episodes import Episodes, new_episodes
from .steps import Masks
from .task import Task
from .view import OracleView, View

# The measure that each optional cost is a price for.
PRICED = {"distance_cost": "distance_km", "handling_cost": "bikes_handled", "penalty": "beyond_tolerance"}
MAX_PRICE = 1e9


class TripTask(Task):
    tally_type = TALLY
    view_types: tuple[type[View], type[View]] = View, OracleView
    arguments: tuple[str, ...] = ()  # besides those of this class and the scenario's settings

    def __init__(
        self,
        prices: dict[str, float],
        /,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        split: str = "train",
        recorded: bool = False,
        **settings: Any,
    ) -> None:
        checks.known_names(
            "setting", settings, ["scenario", "split", "recorded", *self.arguments, *Settings.names()]
        )
        self._prices = {name: checks.number(name, price, 0, MAX_PRICE) for name, price in prices.items()}
        self.rules: dict[str, Any] = {}
        self.scenario = self._operated(load_scenario(scenario), settings)
        self.days = Days(self.scenario, split, recorded)
        self.city = build_city(self.scenario)
        super().__init__()

    def _operated(self, scenario: Scenario, settings: dict[str, Any]) -> Scenario:
        return scenario.with_settings(**settings)

    def new_episodes(self, count: int) -> Episodes:
        return new_episodes(self.scenario, self.days, count)

    def filmed(self, episodes: Episodes, seconds: int) -> Episodes:
        return episodes._replace(states=filmed(episodes.states, self.scenario.settings.window, seconds))

    def film(self, episodes: Episodes, index: int = 0) -> Film:
        return film_of(episodes.states, self.scenario.settings.window, index)

    def view(self, episodes: Episodes, masks: Masks, oracle: bool = False) -> View:
        costs = {"lost_rentals": 1.0, "lost_returns": 1.0} | {
            PRICED[name]: price for name, price in self._prices.items()
        }
        return self.view_types[oracle](episodes, costs, deepcopy(self.rules), *self.shown_to_all(masks))

    def _reward(self, measures: dict[str, Any]) -> Any:
        reward = 0.0 - (measures["lost_rentals"] + measures["lost_returns"])
        for name, price in self._prices.items():
            cost = measures[name] = price * measures[PRICED[name]]
            reward -= cost
        return reward
