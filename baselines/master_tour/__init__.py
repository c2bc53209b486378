"""Neumann-Saavedra et al.: master tours by service network design."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..solving.offers import Offer

__all__ = ["build_problem", "on_fresh_days", "solve"]

OFFER = Offer(("master-tour",), ("BSS/MasterTour-v0",), f"{__name__}.printout", preferred=True)

if TYPE_CHECKING:
    from .problem import build_problem
    from .solver import on_fresh_days, solve
else:
    # These load on first use, so that reading the offer does not load mip.
    _MODULES = {"build_problem": ".problem", "on_fresh_days": ".solver", "solve": ".solver"}

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return getattr(import_module(_MODULES[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
