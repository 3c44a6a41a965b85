"""Random streams that belong to one seed and one purpose.

A block is a set of models that train together, as the first axis of each tensor. It has one model
for each seed, or one for each member of each seed's ensemble.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import torch


def model_names(seeds: Sequence[int], members: int) -> list[int | str]:
    """The name of each model's random stream: by seed, and within a seed by ensemble member."""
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
    hashes = (hashlib.sha256(f"{seed}/{purpose}".encode()).digest()[:7] for seed in seeds)
    return [torch.Generator(home).manual_seed(int.from_bytes(h, "big")) for h in hashes]


def has_a_stream_each(block: torch.Tensor, streams: Sequence[torch.Generator]) -> bool:
    """Whether each model of a (models, ...) block draws its noise from its own generator.

    On a GPU, a kernel launch for each model would take longer than the rest of a step. So there the
    whole block draws at once, from its first model's generator.
    """
    return block.is_cpu and len(block) == len(streams)


@contextmanager
def drawing_from(generator: torch.Generator) -> Iterator[None]:
    """Have `generator` stand in for the global one of its device, from which `nn.Dropout` draws."""
    get_state, set_state = torch.get_rng_state, torch.set_rng_state
    if generator.device.type != "cpu":
        backend = getattr(torch, generator.device.type)
        get_state = partial(backend.get_rng_state, device=generator.device)
        set_state = partial(backend.set_rng_state, device=generator.device)
    outer = get_state()
    set_state(generator.get_state())
    try:
        yield
    finally:
        generator.set_state(get_state())
        set_state(outer)
