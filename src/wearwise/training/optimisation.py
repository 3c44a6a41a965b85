"""A stage's optimiser and scheduler, from a user's factory or from a config's `_target_`."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR, ReduceLROnPlateau

from wearwise.errors import WearwiseError
from wearwise.stage import Stage
from wearwise.targets import instantiate, target_of

# A function such as `partial(AdamW, lr=3e-3)`, or a config with a `_target_`. None is the default.
Factory = Callable[..., Any] | Mapping[str, Any] | None
ADAM = {"_target_": "torch.optim.Adam", "_partial_": True}


def make_optimizer(
    factory: Factory, parameters: Iterable[Tensor], stage: Stage, fused: bool = True
) -> Optimizer:
    """The optimiser, at the stage's learning rate and with any state that it carries on from.

    Args:
        fused: use the fused form of Adam or AdamW, unless the config says otherwise.
    """
    if callable(factory):
        optimizer = factory(parameters)
    elif isinstance(factory, Optimizer):
        raise WearwiseError(
            "optimizer: each fit builds its own, so give a function of the parameters, such as "
            "partial(torch.optim.AdamW, lr=3e-3)."
        )
    else:
        spec = {"lr": stage.lr, **(factory or ADAM)}
        if stage.weight_decay:
            spec["weight_decay"] = stage.weight_decay
        if target_of(spec, "optimizer") in (torch.optim.Adam, torch.optim.AdamW):
            spec.setdefault("fused", fused and not spec.get("foreach"))
        optimizer = instantiate(spec, "optimizer", list(parameters))
    if not isinstance(optimizer, Optimizer):
        raise WearwiseError(f"optimizer: should give a torch.optim.Optimizer, not {optimizer!r}.")
    # Groups with rates of their own keep their proportions.
    usual = optimizer.defaults["lr"]
    for group in optimizer.param_groups:
        group["lr"] = stage.lr * (group["lr"] / usual if usual else 1)
    if stage.optimizer_state:
        # Copies, since several stages carry on from the same state.
        state = {
            index: {name: value.clone() for name, value in values.items()}
            for index, values in stage.optimizer_state.items()
        }
        optimizer.load_state_dict(optimizer.state_dict() | {"state": state})
    return optimizer


def stated_lr(factory: Factory, parameters: Iterable[Tensor]) -> float | None:
    """The learning rate that a user's factory states; None if it states none."""
    if callable(factory):
        return float(factory(parameters).defaults["lr"])
    return factory.get("lr") if isinstance(factory, Mapping) else None


def make_scheduler(factory: Factory, optimizer: Optimizer, stage: Stage) -> dict[str, Any] | None:
    """Lightning's description of the scheduler, which steps with every step of the optimiser."""
    if callable(factory):
        scheduler = factory(optimizer)
    elif factory:
        offered: dict[str, float] = {"max_lr": stage.lr}
        if stage.steps:
            offered |= dict.fromkeys(("T_max", "total_steps", "total_iters"), stage.steps)
        scheduler = instantiate(factory, "scheduler", optimizer, **offered)
    elif stage.cosine and stage.steps:
        scheduler = LambdaLR(optimizer, partial(_cosine, steps=stage.steps))
    else:
        return None
    if isinstance(scheduler, Mapping):
        return dict(scheduler)
    if isinstance(scheduler, ReduceLROnPlateau):
        monitor = "val/regret" if stage.objective == "decision" else "val/nll"
        return {"scheduler": scheduler, "monitor": monitor}
    return {"scheduler": scheduler, "interval": "step"}


def _cosine(step: int, steps: int) -> float:
    return (1 + math.cos(math.pi * step / steps)) / 2


def keeps_models_apart(factory: Factory) -> bool:
    """Whether the optimiser's step for one row of a tensor ignores the other rows, as Adam's does.

    A network with a seed axis holds a model in each row.
    """

    def first_row(others: float) -> Tensor:
        weight = torch.nn.Parameter(torch.linspace(0.5, 2, 32).view(2, 16))
        optimizer = make_optimizer(factory, [weight], Stage(lr=0.1))

        def loss() -> Any:
            optimizer.zero_grad()
            value = weight[0].pow(3).sum() + others * weight[1].sin().sum()
            value.backward()
            return value

        for _ in range(3):
            optimizer.step(loss)
        return weight[0].detach()

    return torch.equal(first_row(1.0), first_row(-50.0))
