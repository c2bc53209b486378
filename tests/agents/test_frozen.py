import pytest
from torch import nn

from bss_gym import InputError
from bss_gym.agents.frozen import freeze
from bss_gym.agents.networks import SharedNetwork


class Doubled(nn.Linear):
    def forward(self, rows):
        return 2 * super().forward(rows)


@pytest.mark.parametrize(
    ("network", "named"),
    [
        (nn.Sequential(nn.Linear(2, 2), nn.Tanh(), nn.Linear(2, 1)), "Tanh"),
        (nn.Sequential(nn.ReLU(), nn.Linear(2, 1)), "ReLU"),
        (nn.Sequential(nn.Sequential(nn.Linear(2, 1))), "Sequential"),
        (nn.Sequential(Doubled(2, 1)), "Doubled"),
        (nn.GRU(2, 1), "GRU"),
    ],
)
def test_an_unknown_layer_is_refused(network, named):
    with pytest.raises(InputError, match=f"with the layer {named}"):
        freeze(network)


def test_an_unknown_layer_inside_the_shared_network_is_refused():
    network = SharedNetwork({"stops": 3, "context": 2}, width=4)
    network.rows["stops"].reader.append(nn.LayerNorm(4))
    with pytest.raises(InputError, match="with the layer LayerNorm"):
        freeze(network)
