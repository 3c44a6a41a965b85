"""Spares a command's process the needless work of Python's garbage collector.

`wearwise.train` runs in the user's process, and so does none of this.
"""

import gc
import importlib
import sys

# New objects between two searches for garbage. Python's 700 makes it walk the million objects of
# PyTorch and Lightning over and over while they are imported.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def collect_seldom() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def load_lightning() -> None:
    """Import Lightning, and have later collections skip its objects, which stay anyway."""
    if "lightning.pytorch" not in sys.modules:
        collect_seldom()
        gc.disable()
        try:
            importlib.import_module("lightning.pytorch")
        finally:
            gc.freeze()
            gc.enable()
