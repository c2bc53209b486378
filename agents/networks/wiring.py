"""How the shared network's layers are connected. Torch trains through this, and `frozen` plays through it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..features.featurizer import CONTEXT, HINT

# Lets the learned part overrule a sharp hint within a short training.
GAIN = 4.0


class Operations(NamedTuple):
    """What torch and numpy each do in their own way."""

    pool: Callable[[Any], Any]  # each episode's mean and maximum of its rows
    join: Callable[[list[Any]], Any]  # along the second axis
    relu: Callable[[Any], Any]  # in place


def shared_outputs(network: Any, features: Mapping[str, Any], operations: Operations) -> Any:
    """Return a score for each row of each kind, and last the value of the state.

    The rows' mean and maximum and the context make a summary, which every row sees before it is scored.
    """
    read = {}
    for kind, part in network.rows.items():
        rows = features[kind] * part.scales
        # With three axes a torch layer gives a view, and a change in place then costs three copies on the way back.
        read[kind] = part.reader(rows.reshape(-1, rows.shape[2])).reshape(*rows.shape[:2], -1)
    pooled = [pool for each in read.values() for pool in operations.pool(each)]
    summary = network.summary(operations.join([features[CONTEXT], *pooled]))
    scores = []
    for kind, part in network.rows.items():
        learned = part.out(operations.relu(part.own(read[kind]) + part.shared(summary)[:, None]))
        scores.append(part.hint_weight * features[kind][..., HINT] + GAIN * learned[..., 0])
    return operations.join([*scores, network.value(summary)])
