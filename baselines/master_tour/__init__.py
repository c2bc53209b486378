"""Neumann-Saavedra et al.: master tours by service network design."""

from .problem import build_problem
from .robustness import on_fresh_days
from .solver import solve

__all__ = ["build_problem", "on_fresh_days", "solve"]
