"""A trained network's scores for one episode, without torch's cost for each call.

The sums run in a fixed order, so that an agent's choices do not depend on the processor's matrix library.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from torch import nn

from bss_gym.compiled import fixed_types, kernel
from bss_gym.errors import InputError

from .lenses.lens import CONTEXT, HINT, Arrays
from .networks import GAIN, SharedNetwork

Rows = NDArray[np.float32]


def freeze(network: Any) -> Callable[[Any], Rows]:
    """Return the function from a lens's features to the scores of the choices."""
    if isinstance(network, SharedNetwork):
        return _Shared(network)
    return _Layers(*network) if type(network) is nn.Sequential else _Layers(network)


def _check_layers(layers: Sequence[nn.Module]) -> None:
    """Subclasses are refused too, since they may compute something else."""
    previous: type[nn.Module] | None = None
    for layer in layers:
        kind = type(layer)
        if kind is not nn.Linear and not (kind is nn.ReLU and previous is nn.Linear):
            raise InputError(
                f"Cannot play a network with the layer {layer}. "
                "Only Linear layers are known, each with at most one ReLU after it."
            )
        previous = kind


class _Layers:
    def __init__(self, *layers: nn.Module) -> None:
        _check_layers(layers)
        self._layers = [
            (
                layer.weight.detach().numpy().T.copy(),
                np.zeros(layer.out_features, np.float32)
                if layer.bias is None
                else layer.bias.detach().numpy(),
                0.0 if isinstance(following, nn.ReLU) else -np.inf,
            )
            for layer, following in zip(layers, [*layers[1:], None], strict=True)
            if isinstance(layer, nn.Linear)
        ]

    def __call__(self, rows: Rows) -> Rows:
        rows = np.ascontiguousarray(rows, np.float32)
        for weights, bias, least in self._layers:
            inputs, rows = rows, np.empty((len(rows), len(bias)), np.float32)
            _call_layer(inputs, weights, bias, least, rows)
        return rows


class _Kind:
    def __init__(self, rows: Any) -> None:
        self._scales, self._hint_weight = rows.scales.numpy(), rows.hint_weight.item()
        self._reader = _Layers(*rows.reader)
        self._own, self._shared, self._out = map(_Layers, (rows.own, rows.shared, rows.out))

    def read(self, rows: Rows) -> Rows:
        return self._reader(rows * self._scales)

    def score(self, rows: Rows, read: Rows, summary: Rows) -> Any:
        learned = self._out(np.maximum(self._own(read) + self._shared(summary), 0))
        return self._hint_weight * rows[:, HINT] + GAIN * learned[:, 0]


class _Shared:
    def __init__(self, network: SharedNetwork) -> None:
        self._kinds = {name: _Kind(rows) for name, rows in network.rows.items()}
        self._summary = _Layers(*network.summary)

    def __call__(self, features: Arrays) -> Rows:
        read = {name: kind.read(features[name][0]) for name, kind in self._kinds.items()}
        pooled = [pool for each in read.values() for pool in (each.sum(axis=0) / len(each), each.max(axis=0))]
        summary = self._summary(np.concatenate([features[CONTEXT][0], *pooled])[None])
        scores = [kind.score(features[name][0], read[name], summary) for name, kind in self._kinds.items()]
        return np.concatenate(scores)[None]


@kernel
def _layer(inputs: Rows, weights: Rows, bias: Rows, least: float, outputs: Rows) -> None:
    for row in range(len(inputs)):
        sums = outputs[row]
        for column in range(len(bias)):
            sums[column] = bias[column]
        for index, value in enumerate(inputs[row]):
            if value != 0:  # After a ReLU, most are zero.
                for column in range(len(bias)):
                    sums[column] += value * weights[index, column]
        for column in range(len(bias)):
            sums[column] = max(sums[column], np.float32(least))


_call_layer = fixed_types(_layer)
