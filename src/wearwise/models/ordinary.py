"""An ordinary `nn.Module` as a network of a block: one copy of it for each model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn

from wearwise.errors import WearwiseError
from wearwise.models.networks import Network
from wearwise.seeding import drawing_from
from wearwise.targets import instantiate


class SeparateModules(Network):
    """Runs each model's own module on its own batch.

    They are separate modules, and not stacked weights, so that recurrent layers, BatchNorm and tied
    weights behave as they do anywhere else.
    """

    def __init__(self, modules: Sequence[nn.Module], outputs: int) -> None:
        super().__init__()
        self.each = nn.ModuleList(modules)
        self.outputs = outputs

    @classmethod
    def of_target(
        cls,
        spec: Mapping[str, Any],
        window: int,
        sensors: int,
        outputs: int,
        generators: Sequence[torch.Generator],
    ) -> "SeparateModules":
        """The module that `spec["_target_"]` names, initialised once from each generator."""
        options = {key: value for key, value in spec.items() if key != "name"}
        sizes = {"sensors": sensors, "window": window, "outputs": outputs}
        modules = []
        for generator in generators:
            with drawing_from(generator):
                module = instantiate(options, "network", **sizes)
                if not isinstance(module, nn.Module):
                    raise WearwiseError(f"network: {spec['_target_']} is not a torch.nn.Module.")
                # This also gives lazy layers their weights, which come from the same generator.
                for batch in (3, 1):
                    _try_out(module, torch.zeros(batch, window, sensors), outputs)
            modules.append(module)
        return cls(modules, outputs)

    def forward(self, x: Tensor, noise: Sequence[torch.Generator] | None = None) -> Tensor:
        """(models, batch, window, sensors) -> (models, batch, outputs)."""
        raw = []
        for index, module in enumerate(self.each):
            if noise is None:
                output = module(x[index])
            else:
                with drawing_from(noise[index]):
                    output = module(x[index])
            _check_output(module, output, x.shape[1], self.outputs)
            raw.append(output)
        return torch.stack(raw)


@contextmanager
def evaluating(module: nn.Module) -> Iterator[None]:
    """Put a module in eval mode, and afterwards each of its parts back in the mode that it had."""
    training = [part for part in module.modules() if part.training]
    module.eval()
    try:
        yield
    finally:
        for part in training:
            part.training = True


@torch.no_grad()
def check_rows_apart(module: nn.Module, x: Tensor) -> None:
    """Refuse a module whose prediction for the last row of `x` depends on more than that row."""
    name = type(module).__name__
    with evaluating(module), drawing_from(torch.Generator()):
        first = module(x)[-1]
        again = module(x)[-1]
        among_others = module(torch.cat([x[:-1].flip(0) + 1, x[-1:]]))[-1]
    if not torch.allclose(first, again, atol=1e-5, equal_nan=True):
        raise WearwiseError(
            f"network: {name} gives another output for the same input in eval mode, so its plans "
            "would not repeat. Does it call dropout without training=self.training?"
        )
    if not torch.allclose(first, among_others, atol=1e-5, equal_nan=True):
        raise WearwiseError(
            f"network: in eval mode, {name}'s output for one row depends on the other rows of its "
            "batch. Does a recurrent or attention layer lack batch_first=True?"
        )


@torch.no_grad()
def _try_out(module: nn.Module, x: Tensor, outputs: int) -> None:
    try:
        with evaluating(module):
            output = module(x)
    except Exception as error:
        raise WearwiseError(
            f"network: {type(module).__name__} should take (batch, window, sensors), here "
            f"{tuple(x.shape)}, but it failed on that: {error}"
        ) from error
    _check_output(module, output, len(x), outputs)


def _check_output(module: nn.Module, output: Any, batch: int, outputs: int) -> None:
    if isinstance(output, Tensor) and output.shape == (batch, outputs):
        return
    returned = tuple(output.shape) if isinstance(output, Tensor) else f"a {type(output).__name__}"
    raise WearwiseError(
        f"network: {type(module).__name__} should return the head's raw outputs, a tensor of "
        f"(batch, {outputs}), here {(batch, outputs)}, but it returned {returned}."
    )
