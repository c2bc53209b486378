"""What redistribution costs, in euros."""

from typing import Any, NamedTuple, Self

from .. import checks
from .._jit.compiled import Int, inlined
from ..clock import HOUR

DAY_BEGINS, DAY_ENDS = 8 * HOUR, 17 * HOUR
MAX_EUROS = 1e9


class Tariff(NamedTuple):
    """The defaults are those of Neumann-Saavedra et al."""

    vehicle_euros: float = 25.0
    km_euros: float = 0.5
    day_bike_euros: float = 2.0
    night_bike_euros: float = 3.5

    @classmethod
    def taken_from(cls, settings: dict[str, Any]) -> Self:
        """Remove the tariff's own settings, and check them."""
        names = [name for name in cls._fields if name in settings]
        return cls(**{name: checks.number(name, settings.pop(name), 0, MAX_EUROS) for name in names})


@inlined
def bike_euros(tariff: Tariff, time: Int) -> float:
    """Return the price of loading or unloading one bike."""
    return tariff.day_bike_euros if DAY_BEGINS <= time < DAY_ENDS else tariff.night_bike_euros
