"""A stand-in for a CUDA GPU, which holds whole commands to CUDA's rules while they run on the CPU.

A tensor is "on the card" if its storage is in a set. The rules: no operation mixes devices, NumPy
gets no tensor from the card, a generator fills only its own device's tensors, and the deterministic
mode refuses what PyTorch's docs say it does. Devices within a backward pass are not checked.
"""

import weakref
from collections import Counter
from contextlib import contextmanager

import lightning.fabric.accelerators.cuda as fabric_cuda
import lightning.pytorch.accelerators.cuda as lightning_cuda
import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes
from torch.utils._pytree import tree_leaves

from wearwise.jobs import devices

CARD = torch.device("cuda", 0)
_PROPERTIES = {"device": CARD, "is_cuda": True, "is_cpu": False}
_INDEXING = ("index", "index_put", "index_put_", "_index_put_impl_")
# The size of their result depends on values, so the host has to wait for it.
_SYNCHRONISING = ("_local_scalar_dense", "nonzero", "_unique2", "masked_select")
_NOT_DETERMINISTIC = ("median.dim", "nanmedian.dim", "histc.", "bincount.", "put_.", "nll_loss_f")


class Card:
    """What is on the card, and `counts` of its operations, of reads from it and of copies to it."""

    def __init__(self):
        self.storages, self.generators, self.counts = weakref.WeakSet(), [], Counter()
        self.largest_copy = 0

    def holds(self, tensor):
        with torch._C.DisableTorchFunction():
            return tensor.untyped_storage() in self.storages

    def place(self, result):
        with torch._C.DisableTorchFunction():
            for tensor in _tensors(result):
                self.storages.add(tensor.untyped_storage())
        return result

    def move(self, tensor, onto):
        if self.holds(tensor) == onto:
            return tensor
        self.counts["copies" if onto else "reads"] += 1
        self.largest_copy = max(self.largest_copy, onto * tensor.numel())
        with _disable_current_modes():
            copy = tensor.clone()
        return self.place(copy) if onto else copy


def _tensors(tree):
    return [leaf for leaf in tree_leaves(tree) if isinstance(leaf, torch.Tensor)]


def _is_card(device):
    return torch.device(device).type == "cuda"


class _Placement(TorchFunctionMode):
    """Answers where a tensor is, and carries out what names a device."""

    def __init__(self, card):
        super().__init__()
        self.card = card

    def __torch_function__(self, func, types, args=(), kwargs=None):
        card, kwargs, name = self.card, dict(kwargs or {}), getattr(func, "__name__", "")
        there = bool(args) and isinstance(args[0], torch.Tensor) and card.holds(args[0])
        if name == "__get__" and there and getattr(func.__self__, "__name__", "") in _PROPERTIES:
            return _PROPERTIES[func.__self__.__name__]
        if name == "_parse_to" or func is torch.device:
            return func(*args, **kwargs)
        assert not (there and name in ("numpy", "__array__")), "NumPy cannot read the card."
        card.counts["reads"] += there and name == "tolist"
        if name in ("to", "cpu"):
            return self._to(args[0], ("cpu",) if name == "cpu" else args[1:], kwargs, there)
        if name == "__deepcopy__":
            with _disable_current_modes():
                copy = func(*args, **kwargs)
            return card.place(copy) if there else copy

        device = kwargs.get("device")
        onto = there if device is None else _is_card(device)
        if (generator := kwargs.get("generator")) is not None:
            assert onto == any(generator is g for g in card.generators), "A generator is elsewhere."
        if device is None:
            result = func(*args, **kwargs)
            return card.place(result) if there and name == "new_tensor" else result
        result = func(*args, **kwargs | {"device": "cpu"})
        return (
            card.move(result, onto)
            if name in ("tensor", "as_tensor") or not onto
            else card.place(result)
        )

    def _to(self, tensor, args, kwargs, onto):
        dtype = None
        for value in (*args, *kwargs.values()):
            if isinstance(value, torch.Tensor):
                onto, dtype = self.card.holds(value), value.dtype
            elif isinstance(value, torch.dtype):
                dtype = value
            elif isinstance(value, str | torch.device):
                onto = _is_card(value)
        options = {key: kwargs[key] for key in ("copy", "memory_format") if key in kwargs}
        return self.card.move(tensor.to(dtype or tensor.dtype, **options), onto)


class _Operations(TorchDispatchMode):
    """Checks and counts each operation that touches the card."""

    def __init__(self, card):
        super().__init__()
        self.card = card

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        card, tensors = self.card, _tensors((args, kwargs))
        on_host = [tensor for tensor in tensors if not card.holds(tensor)]
        result = func(*args, **(kwargs or {}))
        if len(on_host) == len(tensors):
            return result
        name = func.overloadpacket.__name__
        if name == "copy_":
            card.counts["copies" if card.holds(args[0]) else "reads"] += bool(on_host)
            return result
        if name in _INDEXING:
            assert card.holds(args[0]), "A tensor on the host is indexed by one on the card."
            card.counts["reads"] += any(i.dtype == torch.bool for i in _tensors(args[1]))
        elif torch._C._current_graph_task_id() < 0:
            assert not any(tensor.dim() for tensor in on_host), f"{func} mixes two devices."
        if torch.are_deterministic_algorithms_enabled():
            assert not str(func).removeprefix("aten.").startswith(_NOT_DETERMINISTIC), func
        card.counts["reads"] += name in _SYNCHRONISING
        card.counts["operations"] += not func.is_view
        return card.place(result)


@contextmanager
def on_a_pretend_card():
    card, real_generator = Card(), torch.Generator

    class Kind(type):
        def __call__(cls, device="cpu"):
            generator = real_generator()
            if _is_card(device):
                card.generators.append(generator)
            return generator

        def __instancecheck__(cls, instance):
            return isinstance(instance, real_generator)

    was_strict = torch.are_deterministic_algorithms_enabled()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(torch, "Generator", Kind("Generator", (), {}))
        patch.setattr(devices, "visible_gpus", lambda accelerator: 1)
        patch.setattr("wearwise.jobs.hydra.supervisor.visible_gpus", devices.visible_gpus)
        for module in (fabric_cuda, lightning_cuda):
            patch.setattr(module, "num_cuda_devices", lambda: 1)
            for name in ("_check_cuda_matmul_precision", "_clear_cuda_memory"):
                patch.setattr(module, name, lambda *args: None)
        for name in ("set_device", "empty_cache"):
            patch.setattr(torch.cuda, name, lambda *args: None)
        try:
            with _Placement(card), _Operations(card):
                yield card
        finally:
            torch.use_deterministic_algorithms(was_strict)
