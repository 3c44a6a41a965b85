"""Networks: a unit's inputs in, a head's raw outputs out.

Most are ordinary modules, which `wearwise.models.ordinary` runs. A `Network` holds all models of a
block in each of its tensors, which is faster for a small one.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from wearwise.errors import WearwiseError
from wearwise.registry import Registry
from wearwise.seeding import drawing_from


class Network(nn.Module):
    """A stack of independent models, built as `cls(inputs, outputs, generators, **options)`.

    Every parameter has the models as its first axis, as those of `SeedLinear` do. A subclass
    implements `forward`, and `@NETWORKS.register("name")` gives it a name.

    >>> from wearwise.models.networks import NETWORKS
    >>> generators = [torch.Generator().manual_seed(seed) for seed in range(3)]
    >>> network = NETWORKS.build({"name": "mlp", "hidden": [16]}, 4, 2, generators)
    >>> network(torch.zeros(3, 8, 4)).shape  # (models, batch, outputs)
    torch.Size([3, 8, 2])

    Args:
        inputs: the numbers in one row's input.
        outputs: the number of the head's parameters.
        generators: one for each model, from which its weights are drawn.
    """

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        """(models, batch, inputs) -> (models, batch, outputs).

        `noise` holds each model's generator while training, and is None while predicting.
        """
        raise NotImplementedError


NETWORKS: Registry[Network] = Registry("network", __name__)


def seed_axis_network(
    spec: Mapping[str, Any], inputs: int, outputs: int, generators: Sequence[torch.Generator]
) -> Network:
    """The registered network that `spec` names, checked to have the models as its first axis."""
    name = spec["name"]
    # A first axis could match the number of models by chance, so another number is checked too.
    others = [torch.Generator() for _ in range(2 if len(generators) == 1 else 1)]
    for streams in (others, generators):
        # A plugin may initialise its weights from the global generator.
        with drawing_from(torch.Generator().manual_seed(streams[0].initial_seed())):
            network = NETWORKS.build(spec, inputs, outputs, streams)
        for key, tensor in network.state_dict().items():
            if tensor.shape[:1] != (len(streams),):
                raise WearwiseError(
                    f"network: {name} is registered as a network with a seed axis, so its {key} "
                    f"should have the shape ({len(streams)}, ...) in a block of {len(streams)}, "
                    f"not {tuple(tensor.shape)}. Choose an ordinary module by network=module "
                    "network._target_=..., and give a constant buffer persistent=False."
                )
    expected = (len(generators), 3, outputs)
    with torch.no_grad():
        found = tuple(network.eval()(torch.zeros(len(generators), 3, inputs), None).shape)
    if found != expected:
        raise WearwiseError(
            f"network: {name} should return (models, batch, outputs), here {expected}, but it "
            f"returned {found}."
        )
    return network.train()
