"""Our networks' outputs from their plain arrays, without torch.

The sums run in a fixed order, so that an agent's choices do not depend on the processor's matrix library.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.compiled import inlined, threadsafe

from .actor import GAIN, SUMMARY_WIDTHS, Design, row_widths
from .lenses.lens import CONTEXT, HINT, Arrays

Rows = NDArray[np.float32]


class _Layer(NamedTuple):
    weights: Rows  # (inputs, outputs)
    bias: Rows
    least: float  # 0 for a ReLU


class _Kind(NamedTuple):
    """What reads and scores one kind of row."""

    scales: Rows
    first: _Layer
    second: _Layer
    own: _Layer
    shared: _Layer
    out: _Layer
    hint_weight: np.float32


class _Arrays:
    """Compiled code checks no bounds, so each array is held to the shape that the design gives it."""

    def __init__(self, weights: Arrays) -> None:
        self._left = dict(weights)

    def take(self, name: str, *shape: int) -> Rows:
        if (values := self._left.pop(name, None)) is None or values.shape != shape:
            raise ValueError(f"{name} must be there, with the shape {shape}")
        return np.array(values, np.float32)

    def layer(self, name: str, inputs: int, outputs: int, relu: bool = True, bias: bool = True) -> _Layer:
        offsets = self.take(f"{name}.bias", outputs) if bias else np.zeros(outputs, np.float32)
        return _Layer(
            self.take(f"{name}.weight", outputs, inputs).T.copy(), offsets, 0.0 if relu else -np.inf
        )

    def check_all_taken(self) -> None:
        for name in self._left:
            raise ValueError(f"{name} has no place in it")


class FrozenPlain:
    def __init__(self, design: Design, weights: Arrays) -> None:
        arrays, width = _Arrays(weights), design.width
        self._layers = (
            arrays.layer("0", design.sizes["inputs"], width),
            arrays.layer("2", width, width),
            arrays.layer("4", width, design.sizes["outputs"], relu=False),
        )
        arrays.check_all_taken()

    def __call__(self, features: Rows) -> Rows:
        return _through(np.array(features, np.float32, order="C"), *self._layers)


class FrozenShared:
    def __init__(self, design: Design, weights: Arrays) -> None:
        arrays, summary = _Arrays(weights), SUMMARY_WIDTHS * design.width
        widths = row_widths(design.sizes, design.width)
        self._kinds = {
            kind: _Kind(
                arrays.take(f"rows.{kind}.scales", design.sizes[kind]),
                arrays.layer(f"rows.{kind}.reader.0", design.sizes[kind], width),
                arrays.layer(f"rows.{kind}.reader.2", width, width),
                arrays.layer(f"rows.{kind}.own", width, width, relu=False),
                arrays.layer(f"rows.{kind}.shared", summary, width, relu=False),
                arrays.layer(f"rows.{kind}.out", width, 1, relu=False, bias=False),
                np.float32(arrays.take(f"rows.{kind}.hint_weight").item()),
            )
            for kind, width in widths.items()
        }
        self._summary = (
            arrays.layer("summary.0", design.sizes[CONTEXT] + 2 * sum(widths.values()), summary),
            arrays.layer("summary.2", summary, summary),
        )
        self._value = arrays.layer("value", summary, 1, relu=False)
        arrays.check_all_taken()

    def __call__(self, features: Arrays) -> Rows:
        """Return the scores of each episode's choices."""
        return self.judge(features)[0]

    def judge(self, features: Arrays) -> tuple[Rows, Rows]:
        """Return those scores, and each state's value in the scaled rewards of training."""
        given = {name: np.array(features[name], np.float32, order="C") for name in self._kinds}
        reads, pools = [], []
        for name, kind in self._kinds.items():
            (count, rows, columns), width = given[name].shape, len(kind.own.bias)
            reads.append(np.empty((count, rows, width), np.float32))
            pools.append(np.empty((count, 2 * width), np.float32))
            _read(kind, given[name], np.empty((2, max(columns, width)), np.float32), reads[-1], pools[-1])
        summary = _through(
            np.concatenate([features[CONTEXT], *pools], axis=1, dtype=np.float32), *self._summary
        )
        scores = [np.empty(read.shape[:2], np.float32) for read in reads]
        for (name, kind), read, own in zip(self._kinds.items(), reads, scores, strict=True):
            _score(kind, given[name], read, summary, np.empty((3, read.shape[2]), np.float32), own)
        return np.concatenate(scores, axis=1), _through(summary, self._value)[:, 0]


def freeze(design: Design, weights: Arrays) -> FrozenPlain | FrozenShared:
    """Return the function from a lens's features to the scores of the choices. Unfit weights raise a `ValueError`."""
    return (FrozenPlain if design.network == "mlp" else FrozenShared)(design, weights)


def _through(rows: Rows, *layers: _Layer) -> Rows:
    for layer in layers:
        inputs, rows = rows, np.empty((len(rows), len(layer.bias)), np.float32)
        _apply_to_all(layer, inputs, rows)
    return rows


@inlined
def _apply(layer: _Layer, inputs: Rows, sums: Rows) -> None:
    weights, bias = layer.weights, layer.bias
    for column in range(len(bias)):
        sums[column] = bias[column]
    for index in range(len(weights)):
        value = inputs[index]
        if value != 0:  # After a ReLU, most are zero.
            for column in range(len(bias)):
                sums[column] += value * weights[index, column]
    for column in range(len(bias)):
        sums[column] = max(sums[column], np.float32(layer.least))


@threadsafe
def _apply_to_all(layer: _Layer, inputs: Rows, outputs: Rows) -> None:
    for row in range(len(inputs)):
        _apply(layer, inputs[row], outputs[row])


@threadsafe
def _read(kind: _Kind, features: Rows, room: Rows, reads: Rows, pools: Rows) -> None:
    """Fill what is read of each row, and each episode's mean and maximum of that."""
    rows, width = reads.shape[1:]
    for index in range(len(features)):
        for row in range(rows):
            for column in range(len(kind.scales)):
                room[0, column] = features[index, row, column] * kind.scales[column]
            _apply(kind.first, room[0], room[1])
            _apply(kind.second, room[1], reads[index, row])
        means, largest = pools[index, :width], pools[index, width:]
        for column in range(width):
            means[column] = largest[column] = 0
        for row in range(rows):
            for column in range(width):
                means[column] += reads[index, row, column]
                largest[column] = max(largest[column], reads[index, row, column])
        for column in range(width):
            means[column] /= np.float32(rows)


@threadsafe
def _score(kind: _Kind, features: Rows, reads: Rows, summary: Rows, room: Rows, scores: Rows) -> None:
    shared, own, learned = room[0], room[1], room[2]
    for index in range(len(features)):
        _apply(kind.shared, summary[index], shared)
        for row in range(reads.shape[1]):
            _apply(kind.own, reads[index, row], own)
            for column in range(len(own)):
                own[column] = max(own[column] + shared[column], np.float32(0))
            _apply(kind.out, own, learned)
            scores[index, row] = kind.hint_weight * features[index, row, HINT] + np.float32(GAIN) * learned[0]
