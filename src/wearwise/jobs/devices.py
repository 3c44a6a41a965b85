"""Where a job runs."""

import logging
import platform
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import torch
from filelock import FileLock, Timeout

from wearwise.errors import WearwiseError
from wearwise.jobs.hydra.config_errors import first_line
from wearwise.jobs.hydra.isolation import environment

log = logging.getLogger(__name__)

# Lightning makes PyTorch count GPUs through NVML, which includes those whose driver is too old. It
# would then start CUDA and fail, even in a fit on the CPU. This setting turns that off.
_ASK_CUDA_ITSELF = {"PYTORCH_NVML_BASED_CUDA_CHECK": "0"}
_ADVICE = (
    "Set trainer=cpu, or check the driver, CUDA_VISIBLE_DEVICES, and that PyTorch is a CUDA build."
)


def visible_gpus(accelerator: str) -> int:
    """How many GPUs `trainer.accelerator` may use. This takes no memory on any of them."""
    count = 0 if accelerator == "cpu" else torch.cuda.device_count()
    if accelerator == "gpu" and not count:
        raise WearwiseError(f"trainer: gpu was asked for, but PyTorch sees no CUDA GPU. {_ADVICE}")
    with environment(_ASK_CUDA_ITSELF), warnings.catch_warnings(action="ignore"):
        starts = bool(count) and torch.cuda.is_available()
    if accelerator == "gpu" and not starts:
        raise WearwiseError(f"trainer: gpu was asked for, but CUDA cannot start. {_ADVICE}")
    return count if starts else 0


@contextmanager
def device_for(accelerator: str, sweep: Path | None = None) -> Iterator[torch.device]:
    """Yield the working GPU that has the fewest jobs of the `sweep`, or else the CPU."""
    cards = list(range(visible_gpus(accelerator)))
    fault = None
    while cards:
        with _claim_card(cards, sweep) as card:
            fault = _fault(card)
            if not fault:
                try:
                    yield torch.device("cuda", card)
                finally:
                    # This process's next job may get another card.
                    torch.cuda.empty_cache()
                return
        log.warning("GPU %d cannot be used: %s", card, fault)
        cards.remove(card)
    if accelerator == "gpu":
        raise WearwiseError(f"trainer: gpu was asked for, but none works ({fault}). {_ADVICE}")
    if accelerator == "auto" and torch.cuda.device_count():
        log.warning("Training on the CPU: there is a GPU, but CUDA cannot start on it.")
    with environment(_ASK_CUDA_ITSELF):
        yield torch.device("cpu")


def _fault(card: int) -> str | None:
    """Why this GPU cannot be used; None if it can.

    It runs a small sum, since only that shows whether this build of PyTorch has code for the card.
    """
    try:
        (torch.ones(1, device=torch.device("cuda", card)) + 1).item()
    # A build without CUDA asserts, and a failed start has an exception class of its own.
    except Exception as error:
        return first_line(error)
    return None


@contextmanager
def _claim_card(cards: list[int], sweep: Path | None) -> Iterator[int]:
    """Yield the card with the fewest of the sweep's jobs, and count this job on it meanwhile.

    Each job holds a file lock, so one whose process dies stops being counted too.
    """
    if sweep is None or torch.cuda.device_count() == 1:
        yield cards[0]
        return
    locks = sweep / ".gpus" / platform.node()
    locks.mkdir(parents=True, exist_ok=True)
    with FileLock(locks / "choosing"):
        card = min(cards, key=lambda card: sum(map(_is_taken, locks.glob(f"{card}-*"))))
        lock = FileLock(locks / f"{card}-{uuid.uuid4().hex}")
        lock.acquire()
    try:
        yield card
    finally:
        lock.release()


def _is_taken(lock: Path) -> bool:
    """Whether a job still holds this lock. A lock file that none holds is deleted."""
    try:
        FileLock(lock, blocking=False).acquire().lock.release()
    except Timeout:
        return True
    lock.unlink(missing_ok=True)
    return False
