"""The one layer between the project's models and python-mip."""

import ctypes
import logging
import math
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bss_gym import checks
from bss_gym._util.extras import MissingExtraError

from .result import NoSolutionError, Result, SearchEndedError, Status

try:
    import mip
except ModuleNotFoundError:  # The heuristics that share a package with a model still work.
    mip = None

# Arrays of `mip.Var`.
Variables = NDArray[Any]

SOLVERS = {
    "cbc": "Install the package cbcbox.",
    "highs": "Install the package highsbox, and remove highspy, which python-mip would try first.",
    "gurobi": "Install the package gurobipy, with a licence.",
}
STDOUT = 1
_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@dataclass(frozen=True)
class Limits:
    """The search ends after `nodes`, so that results repeat, or at the relative `gap`. Only a user sets `seconds`."""

    solver: str = "cbc"
    nodes: int = 1_000
    seconds: float = math.inf
    gap: float = 1e-4
    seed: int = 0
    # CBC's cutting planes and feasibility pump, which on some models cost more than they save
    cuts: bool = True

    def __post_init__(self) -> None:
        checks.known_names("solver", [self.solver], SOLVERS)
        checks.whole("nodes", self.nodes, 1, 2**31 - 2)
        if self.seconds != math.inf:
            checks.number("The time limit", self.seconds, 1e-6, 1e7)
        checks.number("gap", self.gap, 0, 1)
        checks.whole("seed", self.seed, 0, 2**31 - 2)

    def with_given(self, **changes: Any) -> "Limits":
        """Return these limits with the changes that are not `None`."""
        return replace(self, **{name: value for name, value in changes.items() if value is not None})


class Program:
    """A minimisation that can be changed and solved again. Add rows and the objective through `model`."""

    def __init__(self, limits: Limits) -> None:
        if mip is None:
            raise MissingExtraError(
                "This method solves a linear program, and needs python-mip. Run: pip install mip. "
                "On a Mac, that takes macOS 15 or later."
            )
        self.limits = limits
        logging.getLogger("mip").setLevel(logging.CRITICAL)
        try:
            with _silenced():
                self.model: Any = mip.Model(sense=mip.MINIMIZE, solver_name=limits.solver)
                self.model.verbose = 0
        except Exception as error:  # python-mip has no one error for a missing library or licence.
            raise NoSolutionError(
                f"The solver {limits.solver} is not available. {SOLVERS[limits.solver]}"
            ) from error
        self.model.threads, self.model.seed = 1, limits.seed + 1  # CBC takes seed 0 from the clock.
        self.model.max_mip_gap = limits.gap
        if limits.solver == "cbc":
            # This heuristic ignores the seed: its numbers go on from the process's earlier solves.
            mip.cbc.cbc_set_parameter(self.model.solver, "feasibilityJump", "off")
            if not limits.cuts:
                self.model.cuts = self.model.pump_passes = 0

    def variables(
        self, shape: tuple[int, ...], upper: ArrayLike = math.inf, whole: bool = False
    ) -> Variables:
        """Add variables from 0 to `upper`, which broadcasts."""
        kind = mip.INTEGER if whole else mip.CONTINUOUS
        made = np.empty(shape, object)
        for index, bound in np.ndenumerate(np.broadcast_to(upper, shape)):
            made[index] = self.model.add_var(ub=float(bound), var_type=kind)
        return made

    def require(self, rows: Iterable[Any]) -> None:
        for row in rows:
            self.model.add_constr(row)

    def solve(self, start: Iterable[tuple[Variables, ArrayLike]] = ()) -> Result[NDArray[np.float64]]:
        """Return the best values found, for `values`. A start gives every variable that is not zero."""
        began, limits = time.perf_counter(), self.limits
        given = [pair for variables, numbers in start for pair in _paired(variables, numbers)]
        with _silenced():
            if given:
                self.model.start = given
            self._restart_clock()
            status = self.model.optimize(max_seconds=limits.seconds, max_nodes=limits.nodes)
        seconds = time.perf_counter() - began
        # An LP has no limit but the clock to truncate it.
        timed_out = seconds >= limits.seconds or status == mip.OptimizationStatus.TRUNCATED
        if status not in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
            raise self._failure(status, timed_out)

        solution = np.array([variable.x for variable in self.model.vars], np.float64)
        objective = float(self.model.objective_value)
        bound = min(float(self.model.objective_bound), objective) if self.model.num_int else objective
        stopped = Status.TIME_LIMIT if timed_out else Status.FEASIBLE
        outcome = Status.OPTIMAL if status == mip.OptimizationStatus.OPTIMAL else stopped
        return Result(solution, objective, bound if abs(bound) < 1e15 else None, outcome, seconds)

    def _restart_clock(self) -> None:
        """HiGHS counts all solves of a model against the limit. python-mip declares the remedy, but never calls it."""
        if self.limits.solver == "highs":
            self.model.solver._lib.Highs_zeroAllClocks(self.model.solver._model)

    def _failure(self, status: Any, timed_out: bool) -> NoSolutionError:
        # A solver that the clock stops in its first LP may call the model infeasible.
        if timed_out:
            cause = f"No solution was found within the time limit of {self.limits.seconds:g} s."
            return SearchEndedError(f"{cause} Allow more time.", Status.TIME_LIMIT)
        if status in (mip.OptimizationStatus.INFEASIBLE, mip.OptimizationStatus.INT_INFEASIBLE):
            return NoSolutionError("The model is infeasible: no plan meets all of its constraints.")
        if status == mip.OptimizationStatus.NO_SOLUTION_FOUND:
            return SearchEndedError(
                f"No solution was found within {self.limits.nodes:,} nodes. Allow more nodes."
            )
        return NoSolutionError(f"The solver {self.limits.solver} ended with the status {status.name}.")


def total(variables: Any, weights: ArrayLike = 1.0) -> Any:
    """Return the weighted sum of an array of variables, far faster than adding them one by one."""
    variables = np.asarray(variables, object)
    factors = np.broadcast_to(weights, variables.shape).astype(float)
    return mip.LinExpr(variables.ravel().tolist(), factors.ravel().tolist())


def summed(terms: Iterable[Any]) -> Any:
    """Return the sum of expressions, as `total` does for variables."""
    return mip.xsum(terms)


def values(solution: NDArray[np.float64], variables: Variables) -> NDArray[np.float64]:
    return solution[[variable.idx for variable in variables.flat]].reshape(variables.shape)


def adjust(variables: Variables, **attributes: ArrayLike) -> None:
    """Set `lb`, `ub` or `obj` of many variables. That is much cheaper than building a model again."""
    for attribute, given in attributes.items():
        for variable, value in _paired(variables, given):
            setattr(variable, attribute, value)


def _paired(variables: Variables, numbers: ArrayLike) -> Iterable[tuple[Any, float]]:
    floats = np.broadcast_to(np.asarray(numbers, np.float64), variables.shape)
    return zip(variables.flat, floats.ravel().tolist(), strict=True)


@contextmanager
def _silenced() -> Iterator[None]:
    """Keep solvers off standard output, where they write even when told not to."""
    sys.stdout.flush()
    _C_LIBRARY.fflush(None)
    kept, nowhere = os.dup(STDOUT), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, STDOUT)
        yield
    finally:
        # What C has buffered would otherwise come out later.
        _C_LIBRARY.fflush(None)
        os.dup2(kept, STDOUT)
        os.close(kept)
        os.close(nowhere)
