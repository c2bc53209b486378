"""`bss-gym curves`: how training runs learned, from their folders. It needs no torch."""

import json
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from typer import Argument, Option

from bss_gym import checks
from bss_gym._util.outputs import FIGURES, check_output
from bss_gym._util.text import printable


class Curve(NamedTuple):
    label: str
    env: str
    config: dict[str, Any]  # without the seed
    steps: NDArray[np.float64]
    returns: NDArray[np.float64]


def curves_command(
    folders: Annotated[list[Path], Argument(help="Folders that bss-gym train wrote.")],
    out: Annotated[Path, Option(metavar="FILE", help=f"Ends in {', '.join(FIGURES)}.")] = Path("curves.png"),
) -> None:
    """Draw the validation return of training runs against their steps."""
    from bss_gym.pictures.style import save_figure, styled  # matplotlib is slow to load.

    checks.known_names(f"ending of {out.name},", [out.suffix.lower()], FIGURES)
    check_output(out, FIGURES[out.suffix.lower()])
    curves = list(map(read_curve, folders))
    with styled():
        save_figure(figure_of(curves), out)
    print(printable(f"The figure is {out}"))


def read_curve(folder: Path) -> Curve:
    from ..storage import record_of  # Every command would wait for the features to load.

    with record_of(folder, "holds no record of validations") as record:
        points = [(each["steps"], each["return"]) for each in record["validations"]]
        steps, returns = np.array(points, float).T
        config = {key: value for key, value in record["config"].items() if key != "seed"}
        return Curve(str(folder), str(record["design"]["env"]), config, steps, returns)


def figure_of(curves: list[Curve]) -> Any:
    """Each environment has a panel. Runs that differ only in their seed share a colour, and get their mean."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    from bss_gym.pictures.style import short
    from bss_gym.report.charts import COLOURS, WIDTH

    envs = list(dict.fromkeys(curve.env for curve in curves))
    figure = Figure((WIDTH, 3.2 * len(envs)), layout="constrained")
    for at, env in enumerate(envs):
        axes, lines = figure.add_subplot(len(envs), 1, at + 1), {}
        groups: dict[str, list[Curve]] = {}
        for curve in curves:
            if curve.env == env:
                groups.setdefault(json.dumps(curve.config, sort_keys=True), []).append(curve)
        for rank, runs in enumerate(groups.values()):
            colour = COLOURS[rank % len(COLOURS)]
            for run in runs:
                axes.plot(run.steps, run.returns, color=colour, linewidth=0.8, alpha=0.4)
                best = run.returns.argmax()
                axes.plot(run.steps[best], run.returns[best], "o", color=colour, markersize=3.5)
            more = f" and {len(runs) - 1} more, mean" * (len(runs) > 1)
            lines[axes.plot(*_mean_of(runs), color=colour, linewidth=1.8)[0]] = short(runs[0].label) + more
        axes.legend(list(lines), list(lines.values()), fontsize=8)
        axes.set(xlabel="Steps. A dot marks a run's best.", ylabel="Validation return, higher is better")
        axes.set_title(short(env), loc="left")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid()
    return figure


def _mean_of(runs: list[Curve]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return it as far as all runs have come."""
    steps = min((run.steps for run in runs), key=lambda steps: steps[-1])
    return steps, np.mean([np.interp(steps, run.steps, run.returns) for run in runs], axis=0)
