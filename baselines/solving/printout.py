"""A solver's result as text and as JSON."""

from dataclasses import dataclass, field
from typing import Any

from bss_gym._util.text import plain_table
from bss_gym.clock import format_time
from bss_gym.scenario.model import Scenario

from .result import Result


@dataclass(frozen=True)
class Printout:
    result: Result[Any]
    measures: dict[str, Any]
    tours: list[list[dict[str, Any]]]  # for each truck, its stops
    opening: dict[str, Any] = field(default_factory=dict)  # how the plan takes the day to start
    words: tuple[str, str] = ("tours", "truck")  # for `tours`, and for one of them

    def facts(self) -> dict[str, Any]:
        return self._figures() | {
            "plan": {self.words[0]: self.tours, **self.opening},
            "progress": self.result.progress,
        }

    def __str__(self) -> str:
        figures = self._figures() | self.opening
        blocks = [plain_table([(name, _shown(value)) for name, value in figures.items()], left=2)]
        for truck, stops in enumerate(self.tours):
            rows = [list(stops[0]), *(list(map(_shown, stop.values())) for stop in stops)] if stops else []
            blocks.append(f"{self.words[1]} {truck}\n{plain_table(rows, left=3) or 'no stops'}")
        return "\n\n".join(blocks)

    def _figures(self) -> dict[str, Any]:
        names = "objective", "bound", "gap", "status", "seconds"
        return {name: getattr(self.result, name) for name in names} | self.measures


def place_row(scenario: Scenario, time: int, station: int) -> dict[str, Any]:
    stations = scenario.stations
    return {"time": format_time(int(time)), "station": stations.ids[station], "name": stations.names[station]}


def stop_row(scenario: Scenario, time: int, station: int, quantity: int, aboard: int) -> dict[str, Any]:
    return place_row(scenario, time, station) | {"quantity": int(quantity), "aboard": int(aboard)}


def _shown(value: object) -> str:
    return f"{value:.3f}" if isinstance(value, float) else "none" if value is None else str(value)
