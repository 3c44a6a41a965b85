"""Random streams that belong to one seed and one purpose."""

import hashlib
from collections.abc import Sequence

import torch


def generators(
    seeds: Sequence[int], purpose: str, device: torch.device | str = "cpu", members: int = 1
) -> list[torch.Generator]:
    """One generator for each member of each seed.

    A stream depends on nothing but its seed, member and purpose: not on the block that the seed
    trains in, nor on what ran before.
    """
    # The meta device has no generator of its own.
    home = "cpu" if torch.device(device).type == "meta" else device
    keys = (f"{seed}/{member}/{purpose}" for seed in seeds for member in range(members))
    digests = (hashlib.sha256(key.encode()).digest()[:7] for key in keys)
    return [torch.Generator(home).manual_seed(int.from_bytes(d, "big")) for d in digests]
