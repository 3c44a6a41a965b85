"""A network and its head."""

import copy
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from wearwise.errors import WearwiseError
from wearwise.models.gates import Gated, GatedInputs, GatedOutputs
from wearwise.models.heads import HEADS, Head
from wearwise.models.heads.empirical import Empirical
from wearwise.models.networks import Network, seed_axis_network
from wearwise.models.ordinary import SeparateModules
from wearwise.seeding import generators, model_names
from wearwise.timescale import Timescale

# Tensors by name, each with the models of a block as its first axis.
Weights = dict[str, Tensor]


class Predictor(nn.Module):
    """Maps inputs to the parameters of a distribution of life, for a block of models.

    Attributes:
        models: the size of the block, which is the number of seeds times `members`.
        members: the size of each seed's ensemble.
    """

    def __init__(self, network: Network, head: Head, models: int, members: int = 1) -> None:
        super().__init__()
        self.network = network
        self.head = head
        self.models = models
        self.members = members
        paths = (name for name, part in self.named_modules() if isinstance(part, SeparateModules))
        self._modules_path = next(paths, None)

    @classmethod
    def build(
        cls,
        network: Mapping[str, Any] | nn.Module,
        head: Mapping[str, Any] | Head,
        inputs: int,
        timescale: Timescale,
        seeds: Sequence[int],
        members: int = 1,
        age_inputs: int | None = None,
        window: int = 1,
    ) -> "Predictor":
        """A new model; gated, if `age_inputs` is given.

        Args:
            network: a registered `name` or a `_target_`, with its options; or a module itself.
            inputs: the numbers in one row's input, which is `window` steps of `inputs / window`.
        """
        if not isinstance(head, Head):
            head = HEADS.build(head, timescale.horizon, timescale.bins)
        head.step = timescale.step
        streams = generators(model_names(seeds, members), "weights")
        models = len(streams)
        outputs = len(head.names)
        body: Network
        if isinstance(network, nn.Module):
            copies = [copy.deepcopy(network) for _ in range(models - 1)]
            body = SeparateModules([network, *copies], outputs)
        elif "_target_" in network:
            body = SeparateModules.of_target(network, window, inputs // window, outputs, streams)
        else:
            body = seed_axis_network(network, inputs, outputs, streams)
        gives_draws = any(getattr(part, "gives_draws", False) for part in body.modules())
        if gives_draws and not isinstance(head, Empirical):
            raise WearwiseError("network: gives draws of the life, so it needs head=empirical.")
        if age_inputs is not None and isinstance(body, SeparateModules):
            body = GatedOutputs(body, outputs, models, age_inputs)
        elif age_inputs is not None:
            body = GatedInputs(body, inputs, outputs, models, age_inputs)
        return cls(body, head, models, members)

    @property
    def ordinary_modules(self) -> list[nn.Module]:
        """Each model's own ordinary module. A network with a seed axis has none."""
        if self._modules_path is None:
            return []
        return list(self.get_submodule(f"{self._modules_path}.each").children())

    def raw(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        """(models, batch, window, sensors) -> (models, batch, outputs), in full precision."""
        raw = self.network(x if self._modules_path else x.flatten(2), noise)
        return raw if raw.dtype == torch.float64 else raw.float()

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        """(models, batch, window, sensors) -> (models, batch, parameters)."""
        return self.head(self.raw(x, noise))

    def for_each_model(self, x: Tensor) -> Tensor:
        """(batch, ...) -> (models, batch, ...) the same rows for every model."""
        return x.unsqueeze(0).expand(self.models, *x.shape)

    def combined(self, x: Tensor) -> Tensor:
        """(batch, window, sensors) -> (seeds, batch, parameters) by each seed's ensemble."""
        raw = self.raw(self.for_each_model(x))
        if self.members == 1:
            return self.head(raw)
        return self.head.combine(raw.unflatten(0, (-1, self.members)))

    @torch.no_grad()
    def start_at(self, rate: float) -> None:
        """Initialise a gated model's bias to suit a fleet with `rate` failures per unit of time."""
        if isinstance(self.network, Gated):
            self.network.offset[:, : len(self.head.names)] = self.head.start(rate)

    def snapshot(self, device: torch.device | str = "cpu") -> Weights:
        """A copy of the weights and buffers. Those of ordinary modules are stacked."""
        parts = defaultdict(list)
        for name, tensor in self._tensors().items():
            stacked_name, model = self.locate(name)
            parts[stacked_name].append(tensor if model is None else tensor.unsqueeze(0))
        return {name: torch.cat(tensors).to(device) for name, tensors in parts.items()}

    def restore(self, weights: Weights) -> None:
        """Take on the weights of a snapshot."""
        places = {name: self.locate(name) for name in self._tensors()}
        try:
            if unknown := weights.keys() - {stacked for stacked, _ in places.values()}:
                raise KeyError(min(unknown))
            tensors = {
                name: weights[stacked] if model is None else weights[stacked][model]
                for name, (stacked, model) in places.items()
            }
            self.load_state_dict(self.state_dict() | tensors)
        except (KeyError, RuntimeError) as error:
            raise WearwiseError(
                "network: the stored weights do not fit it. Has its class changed since it was "
                f"trained? {' '.join(str(error).split())[:300]}"
            ) from error

    def _tensors(self) -> Weights:
        """The state, without any extra state of a module that is not a tensor."""
        return {name: v for name, v in self.state_dict().items() if isinstance(v, Tensor)}

    def locate(self, name: str) -> tuple[str, int | None]:
        """A tensor's name in a snapshot, and the model that it belongs to; None if it holds all."""
        prefix = f"{self._modules_path}.each."
        if not name.startswith(prefix):
            return name, None
        model, _, rest = name.removeprefix(prefix).partition(".")
        return prefix + rest, int(model)
