"""A quicker start for a process that wearwise has to itself: a command, or a sweep's worker.

`wearwise.train` runs in the user's process, and so does none of this.
"""

import gc
import importlib
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

# New objects between two searches for garbage. Python's 700 makes it walk the million objects of
# PyTorch and Lightning over and over while they are imported.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

# Lightning and torchmetrics import these for the names given here, which no job uses: the first two
# serve compiled modules, and the last an audio metric. That is half the time of all imports.
_UNUSED: dict[str, dict[str, Any]] = {
    "torch._dynamo": {
        "OptimizedModule": type("OptimizedModule", (), {}),
        "disable": lambda function, *args, **kwargs: function,
    },
    "scipy.signal": {"hamming": None},
}


def collect_seldom() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def load_lightning() -> None:
    """Import Lightning without the slow modules that it loads and a job does not use."""
    if "lightning.pytorch" not in sys.modules:
        collect_seldom()
        importlib.import_module("torch")
        import_without("lightning.pytorch", _UNUSED)
        gc.freeze()  # What was imported stays, so the collection after each job can skip it.


def import_without(name: str, unused: Mapping[str, Mapping[str, Any]]) -> None:
    """Import a module while placeholders, with just the given names, stand for `unused` modules.

    The placeholders are gone afterwards, so that whoever imports those modules gets the real ones.
    If the import needs more of them, as another version may, it is done again in the usual way.
    """
    missing = [each for each in unused if each not in sys.modules]
    for each in missing:
        sys.modules[each] = ModuleType(each)
        vars(sys.modules[each]).update(unused[each])
    before = set(sys.modules)
    try:
        importlib.import_module(name)
    except (AttributeError, ImportError, TypeError):
        # Python drops a package whose import failed, but not the parts of it that had loaded.
        for each in set(sys.modules) - before:
            if each.partition(".")[0] not in sys.modules:
                del sys.modules[each]
    finally:
        for each in missing:
            del sys.modules[each]
    importlib.import_module(name)
