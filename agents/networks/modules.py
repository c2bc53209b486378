"""The networks. Each gives a logit for every choice, or the mean of every continuous one."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from bss_gym._util.import_paths import imported
from bss_gym.errors import InputError

from ..features.featurizer import CONTEXT, HINT, LEAST_HINT, Arrays
from .design import SUMMARY_WIDTHS, Design, row_widths
from .wiring import Operations, shared_outputs

_HINT_SCALE = "bss_gym_hint_scale"


class SharedNetwork(nn.Module):
    """One small network for all rows of a kind, so that their number does not matter.

    A score starts as the row's hint, unless a `hint_weight` of 0 hides that. The last output is the value of the state.
    """

    def __init__(self, columns: Mapping[str, int], width: int, hint_weight: float = 1.0) -> None:
        super().__init__()
        widths, summary = row_widths(columns, width), SUMMARY_WIDTHS * width
        self.rows = nn.ModuleDict(
            {kind: _Rows(columns[kind], own, summary, hint_weight) for kind, own in widths.items()}
        )
        self.summary = _two_layers(columns[CONTEXT] + 2 * sum(widths.values()), summary)
        self.value = nn.Linear(summary, 1)

    def forward(self, features: Mapping[str, Tensor]) -> Tensor:
        outputs: Tensor = shared_outputs(self, features, _TORCH)
        return outputs


_TORCH = Operations(lambda rows: (rows.mean(dim=1), rows.amax(dim=1)), partial(torch.cat, dim=1), torch.relu_)


class _Rows(nn.Module):
    """What reads and scores one kind of row."""

    def __init__(self, columns: int, width: int, summary: int, hint_weight: float) -> None:
        super().__init__()
        self.reader = _two_layers(columns, width)
        self.own, self.shared = nn.Linear(width, width), nn.Linear(summary, width)
        self.out = nn.Linear(width, 1, bias=False)
        self.hint_weight = nn.Parameter(torch.tensor(float(hint_weight)), requires_grad=hint_weight > 0)
        scales = torch.ones(columns)
        scales[HINT] = -2 / LEAST_HINT if hint_weight else 0
        self.scales: Tensor
        self.register_buffer("scales", scales)
        nn.init.zeros_(self.out.weight)


def build_network(design: Design, weights: Arrays | None = None) -> nn.Module:
    network: nn.Module
    if design.network == "mlp":
        hidden = _two_layers(design.sizes["inputs"], design.width)
        network = hidden.append(nn.Linear(design.width, design.sizes["outputs"]))
    else:
        network = network_class(design.network)(design.sizes, design.width)
    if design.is_users:
        scale_hints(network, 1.0)
    if weights is not None:
        network.load_state_dict({name: torch.from_numpy(values) for name, values in weights.items()})
    return network.eval()


def scale_hints(network: nn.Module, weight: float) -> nn.Module:
    """Multiply the hints that a user's network sees. The factor is stored with its weights, and older ones had 1."""
    network.register_buffer(_HINT_SCALE, torch.tensor(float(weight)))
    network.register_forward_pre_hook(_with_scaled_hints)
    network.register_load_state_dict_pre_hook(_add_missing_scale)  # type: ignore[no-untyped-call]
    return network


def _with_scaled_hints(network: nn.Module, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    features = {kind: rows.clone() for kind, rows in arguments[0].items()}
    for kind in features.keys() - {CONTEXT}:
        features[kind][..., HINT] *= getattr(network, _HINT_SCALE)
    return (features,)


def _add_missing_scale(_: nn.Module, weights: dict[str, Tensor], prefix: str, *__: Any) -> None:
    weights.setdefault(prefix + _HINT_SCALE, torch.tensor(1.0))


def weights_of(network: nn.Module) -> Arrays:
    return {name: values.cpu().numpy() for name, values in network.state_dict().items()}


def scores_of(network: nn.Module, features: Any) -> NDArray[np.float32]:
    """Return the scores of each episode's choices."""
    device = next(network.parameters()).device
    with torch.inference_mode():
        if isinstance(features, dict):
            tensors = {key: torch.from_numpy(rows).to(device) for key, rows in features.items()}
            outputs = network(tensors)[:, :-1]  # The last is the value of the state.
        else:
            outputs = network(torch.from_numpy(features).to(device))
    return np.asarray(outputs.cpu().numpy())


def network_class(name: str) -> type[nn.Module]:
    """Return the shared network, or a user's that takes its place."""
    found = SharedNetwork if name == "shared" else imported("network", name)
    if not (isinstance(found, type) and issubclass(found, nn.Module)):
        raise InputError(f"The network {name} must be a subclass of torch.nn.Module, not {found!r}.")
    return found


def _two_layers(inputs: int, width: int) -> nn.Sequential:
    relu = partial(nn.ReLU, inplace=True)
    return nn.Sequential(nn.Linear(inputs, width), relu(), nn.Linear(width, width), relu())
