"""Fetches NASA's archive once, and checks it."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

import pooch

from wearwise.errors import WearwiseError

log = logging.getLogger(__name__)

# The SHA-256 of the archive, and of a copy that is packed within another archive.
_FLAT = "74bef434a34db25c7bf72e668ea4cd52afe5f2cf8e44367c55a82bfd91a5a34f"
_NESTED = "c9c5dec12a945a82e8bb4446589d7fb3cc057b5e5d81fa1a12e25ee9912ad3b2"
# NASA's links have moved before, hence several.
SOURCES = (
    ("https://zenodo.org/records/15346912/files/CMAPSSData.zip?download=1", _FLAT),
    ("https://data.nasa.gov/docs/legacy/CMAPSSData.zip", _FLAT),
    (
        "https://phm-datasets.s3.amazonaws.com/NASA/"
        "6.+Turbofan+Engine+Degradation+Simulation+Data+Set.zip",
        _NESTED,
    ),
)


def fetch_cmapss(sources: Sequence[tuple[str, str]] = SOURCES) -> Path:
    """The cached archive, or else the first of the (address, SHA-256) sources that is intact."""
    cache = Path(os.environ.get("WEARWISE_CACHE") or pooch.os_cache("wearwise"))
    files = {sha256: cache / f"cmapss-{sha256[:8]}.zip" for _, sha256 in sources}
    for sha256, file in files.items():
        if file.is_file() and pooch.file_hash(str(file)) == sha256:
            return file

    pooch.get_logger().setLevel(logging.ERROR)
    faults = []
    for address, sha256 in sources:
        log.info("Downloading C-MAPSS from %s", address)
        try:
            downloader = pooch.HTTPDownloader(timeout=20)
            pooch.retrieve(address, sha256, files[sha256].name, cache, downloader=downloader)
            return files[sha256]
        except OSError as error:
            faults.append(f"  {address}: {type(error).__name__}")
        except ValueError:
            faults.append(f"  {address}: wrong checksum")
    raise WearwiseError(
        "C-MAPSS could not be downloaded. Get CMAPSSData.zip from NASA's Prognostics Data "
        "Repository, then set data.path or WEARWISE_CMAPSS to the zip or its unpacked folder. "
        "Tried:\n" + "\n".join(faults)
    )
