"""Where a job runs."""

import torch

from wearwise.errors import WearwiseError


def visible_gpus(accelerator: str) -> int:
    """How many GPUs `trainer.accelerator` may use."""
    count = 0 if accelerator == "cpu" else torch.cuda.device_count()
    if accelerator == "gpu" and not count:
        raise WearwiseError(
            "trainer: gpu was asked for, but PyTorch sees no CUDA GPU. Set trainer=cpu, or check "
            "the driver, CUDA_VISIBLE_DEVICES, and that PyTorch is a CUDA build."
        )
    return count


def pick_device(accelerator: str, job_number: int = 0) -> torch.device:
    """The jobs of a sweep take the visible GPUs in turn."""
    count = visible_gpus(accelerator)
    return torch.device("cuda", job_number % count) if count else torch.device("cpu")
