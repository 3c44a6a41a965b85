"""A stage: one fit, as a value that the LightningModule and the DataModule are both given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Stage:
    """What one fit trains on, and how.

    Attributes:
        objective: the `likelihood` of the labels, or the cost of a `decision`.
        policy: the policy whose decisions are trained on or scored.
        steps: the batches in an epoch; None is one pass over the rows.
        stream: names the random stream. Fits with the same one get the same batches and dropout.
        masks: the random stream of the dropout masks, if it is not `stream`.
        whole_lives: a batch holds whole lives, and not single rows.
        estimate_censored: how often the model imputes censored units' lives for the likelihood.
        age_alone: the network learns from age only.
        cosine: without a scheduler, the learning rate follows a cosine decay to zero.
        clip: gradient clipping: the largest norm of a model's gradient.
        weight_decay: the optimiser's own argument of that name.
        shrink: decoupled weight decay: each step multiplies the weights by `1 - lr * shrink`.
        radius: a trust region: the farthest that a model's weights may move from where they start.
        stop_on, patience: early stopping, after this many epochs without a better validation score.
        optimizer_state: that of an earlier fit, to carry on from.
        make_loss: builds the loss from the module and its data, in place of the usual one.
    """

    name: str = "warm"
    objective: Literal["likelihood", "decision"] = "likelihood"
    policy: str = "cso"
    lr: float = 1e-3
    steps: int | None = None
    stream: str = "warm"
    masks: str | None = None
    whole_lives: bool = False
    estimate_censored: Literal["never", "once", "repeatedly"] = "never"
    age_alone: bool = False
    cosine: bool = False
    clip: float | None = None
    weight_decay: float = 0.0
    shrink: float | None = None
    radius: float | None = None
    stop_on: Literal["loss", "cost"] | None = None
    patience: int = 10
    optimizer_state: Mapping[int, Mapping[str, Any]] | None = None
    make_loss: Callable[..., Any] | None = None
