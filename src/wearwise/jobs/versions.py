"""The versions that a job records: of the libraries, and of the user's own code."""

import hashlib
import sys
from importlib.metadata import version
from pathlib import Path
from platform import python_version

from wearwise.jobs.settings import Settings
from wearwise.registry import plugin_modules
from wearwise.storage.run import OWN_CODE

_LIBRARIES = (
    "wearwise",
    "torch",
    "lightning",
    "torchmetrics",
    "hydra-core",
    "numpy",
    "scipy",
    "pandas",
)


def versions_for(settings: Settings) -> dict[str, str]:
    """Each library's version, and a hash of each plugin's file and of the network's."""
    versions = {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
    network = str(settings.network.get("_target_", "")).rpartition(".")[0]
    for name in (*plugin_modules(), network):
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and name.partition(".")[0] not in _LIBRARIES and Path(file).is_file():
            versions[OWN_CODE + name] = hashlib.sha256(Path(file).read_bytes()).hexdigest()[:8]
    return versions
