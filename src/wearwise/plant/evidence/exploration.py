"""Which machines lead the fleet: they may run past the ceiling, so that the records grow.

A machine's id decides, so that every plan picks the same ones without keeping a list.
"""

import hashlib
from collections.abc import Iterable

import numpy as np

from wearwise.fleet import Floats

# A machine that leads may run to this multiple of the ceiling.
LEAD_FACTOR = 1.25


def machine_hashes(machines: Iterable[str]) -> Floats:
    """A hash of each machine's id, uniform from 0 to 1."""
    digests = (hashlib.sha256(f"lead {machine}".encode()).digest() for machine in machines)
    return np.array([int.from_bytes(digest[:6]) / 2**48 for digest in digests])


def lead_threshold(machines: Iterable[str], share: float) -> float:
    """The hash below which this `share` of the known machines lie, and at least one of them."""
    if not share:
        return 0.0
    hashes = np.append(np.sort(machine_hashes(set(machines))), 1.0)
    count = max(1, int(share * (len(hashes) - 1) + 1e-9))
    return float(np.clip(share, np.nextafter(hashes[count - 1], 1), hashes[count]))
