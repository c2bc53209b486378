"""One day of several policies side by side, as a page, a GIF or a still picture."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .. import checks
from ..envs.registry import DEFAULT_ENV
from ..errors import InputError, unknown
from ..evaluation.contest import Contest, make_contest
from ..evaluation.entrants import Policies
from ..evaluation.player import Player
from ..evaluation.table import env_title
from ..evaluation.wrapping import Wrappers
from ..files import PathLike, atomic_write, check_writable, write_text
from ..pictures.drawing import figure_of, pixels_of
from ..pictures.geography import bounds_of, scale_bar_km
from ..pictures.scene import Scene
from ..pictures.style import save_figure, styled
from ..scenario.catalogue import ScenarioLike
from ..text import printable
from .pages import fill_page

Reels = dict[str, list[Scene]]  # by policy, all of one length

MOST_POLICIES = 4
# A day of many frames plays in about half a minute, and one of few steps slowly enough to follow.
PLAY_SECONDS, SLOWEST_FPS = 30, 1.5
GIF_FRAMES, GIF_DPI, GIF_SECONDS, LAST_FRAME_MS = 100, 90, 12, 2_000
SUFFIXES = (".html", ".gif", ".png", ".pdf")


def replay(
    policies: Policies | None = None,
    *,
    out: PathLike | Iterable[PathLike],
    env: str = DEFAULT_ENV,
    scenario: ScenarioLike | None = None,
    split: str = "test",
    seed: int = 0,
    day: str | None = None,
    settings: Mapping[str, Any] | None = None,
    wrappers: Wrappers = (),
) -> None:
    """Play up to four policies on one day, and show them side by side.

    Parameters
    ----------
    out
        One or more files: a page (.html), a film (.gif), or the day's end (.png or .pdf).
    seed
        The seed of the episode, as in the rows of `compare`.
    day
        The name of a day of the split, such as "2014-09-15", in place of the seed.
    """
    paths = [Path(out)] if isinstance(out, str | os.PathLike) else [Path(path) for path in out]
    for path in paths:
        checks.known_names(f"ending of {path.name},", [path.suffix.lower()], SUFFIXES)
        check_writable(path)
    contest = make_contest(
        policies, env, scenario, split, 1, seed, settings=settings, wrappers=wrappers, replayed=True
    )
    if len(contest.entrants) > MOST_POLICIES:
        raise InputError(f"A replay shows at most {MOST_POLICIES} policies, not {len(contest.entrants)}.")
    if day is not None:
        if seed:
            raise InputError("Give a seed or a day, not both.")
        if day not in contest.env.days.names:
            raise unknown(f"day of the split {split!r}", day, contest.env.days.names)
        seed = contest.env.days.names.index(day)
    reels = _record(contest, seed)
    name, period = contest.env.day or f"seed {seed}", contest.env.task.period
    title = printable(
        f"{env_title(contest.described())} on {contest.env.scenario.name}: {name}, of the split {split!r}"
    )
    for path in paths:
        if path.suffix.lower() == ".html":
            write_text(
                path,
                fill_page(
                    "replay.html",
                    title=title,
                    period=period,
                    credit=contest.env.scenario.credit,
                    replay=_data(reels),
                ),
            )
        elif path.suffix.lower() == ".gif":
            _write_gif(reels, path)
        else:
            with styled():
                save_figure(figure_of({label: reel[-1] for label, reel in reels.items()}), path)


def _record(contest: Contest, seed: int) -> Reels:
    """Trips are filmed by the clock, and the other environments step by step."""
    player = Player(contest, contest.env.task.frame_seconds)
    env, task = contest.env, contest.env.task

    def reel_of(entrant: int) -> list[Scene]:
        if task.film(env.episodes) is not None:
            player.play(entrant, seed)
            return task.filmed_scenes(env.episodes)
        reel: list[Scene] = []
        player.play(entrant, seed, lambda: reel.append(task.scene(env.episodes)))
        return reel

    reels = {entrant.name: reel_of(index) for index, entrant in enumerate(contest.entrants)}
    longest = max(map(len, reels.values()))
    return {label: reel + reel[-1:] * (longest - len(reel)) for label, reel in reels.items()}


def _data(reels: Reels) -> dict[str, Any]:
    """Return what the page's script draws."""
    first = next(iter(reels.values()))
    city = first[0].map
    return {
        "words": city.words._asdict(),
        "names": list(map(printable, city.names)),
        "places": city.places.round(4).tolist(),
        "radius": city.radius_km,
        "radii": city.radii_km.round(5).tolist(),
        "capacities": city.capacities.tolist(),
        "anchors": city.anchors,
        "ringed": list(city.ringed),
        "bounds": bounds_of(city.places),
        "scale": scale_bar_km(city.places),
        "fps": max(len(first) / PLAY_SECONDS, SLOWEST_FPS),
        "reels": [
            {"label": printable(label), "scenes": list(map(_scene_data, reel, [reel[0], *reel]))}
            for label, reel in reels.items()
        ],
    }


def _scene_data(scene: Scene, before: Scene) -> dict[str, Any]:
    lost = scene.lost - before.lost
    return {
        "moment": scene.moment,
        "score": scene.score,
        "levels": scene.levels.tolist(),
        "losses": np.repeat(np.arange(len(lost)), lost).tolist(),  # the place of each since the scene before
        "enlarged": {int(place): int(scene.capacities[place]) for place in np.flatnonzero(scene.lent)},
        "cores": {int(place): int(np.take(scene.cores, place)) for place in np.flatnonzero(scene.cores)},
        "vehicles": scene.vehicles.round(3).tolist(),
        "loads": scene.loads,
        "lines": [line.round(3).tolist() for line in scene.lines],
    }


def _write_gif(reels: Reels, path: Path) -> None:
    count = len(next(iter(reels.values())))
    shown = [*range(0, count - 1, -(-count // (GIF_FRAMES - 1))), count - 1]
    frames = [pixels_of({label: reel[index] for label, reel in reels.items()}, GIF_DPI) for index in shown]
    # With one palette for all, a frame need hold only what has changed.
    sample = Image.fromarray(np.vstack([frames[0], frames[len(frames) // 2], frames[-1]]))
    palette = sample.quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *others = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames
    )
    pause = round(1_000 * min(GIF_SECONDS / len(frames), 1 / SLOWEST_FPS))
    with atomic_write(path) as file:
        first.save(
            file,
            "GIF",
            save_all=True,
            append_images=others,
            duration=[pause] * len(others) + [LAST_FRAME_MS],
            loop=0,
        )
