"""Random streams that belong to one seed and one purpose."""

import hashlib
from collections.abc import Sequence

import torch


def model_names(seeds: Sequence[int], members: int) -> list[int | str]:
    """The name of each model's random stream in a block. A seed's members follow each other."""
    return [f"{seed}.{n}" if members > 1 else seed for seed in seeds for n in range(members)]


def generators(
    seeds: Sequence[int | str], purpose: str, device: torch.device | str = "cpu"
) -> list[torch.Generator]:
    """One generator for each seed.

    A stream depends on nothing but its seed and purpose: not on the block that the seed
    trains in, nor on what ran before.
    """
    # The meta device has no generator of its own.
    home = "cpu" if torch.device(device).type == "meta" else device
    digests = (hashlib.sha256(f"{seed}/{purpose}".encode()).digest()[:7] for seed in seeds)
    return [torch.Generator(home).manual_seed(int.from_bytes(d, "big")) for d in digests]
