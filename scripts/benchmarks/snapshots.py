"""Peak memory of a CNN's job on a rul-datasets reader, as the windows grow tenfold (Linux).

The bearings are simulated, and are written as the arrays into which the library converts PRONOSTIA.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
from harness import verdict
from scaling import measure

BEARINGS, SAMPLES, CHANNELS = 7, 2560, 2


def peak_and_size(windows: int) -> tuple[float, float]:
    """The peak memory, and the size of the data, in GB."""
    root = Path(f"bearings_{windows}", "FEMTOBearingDataSet").absolute()
    root.mkdir(parents=True)
    rng = np.random.default_rng(0)
    for n in range(1, BEARINGS + 1):
        noise = rng.standard_normal((windows, SAMPLES, CHANNELS), np.float32)
        np.save(
            root / f"run_1_{n}_features.npy",
            noise * np.linspace(1, 3, windows, dtype="f")[:, None, None],
        )
        np.save(root / f"run_1_{n}_targets.npy", np.arange(windows, 0, -1))
    os.environ["RUL_DATASETS_DATA_ROOT"] = str(root.parent)
    steps = [f"recipe.{stage}.steps=3" for stage in ("warm", "eto", "ieo")]
    job = ("data=rul_datasets", "data.reader._target_=rul_datasets.FemtoReader", "network=cnn")
    _, peak = measure("train", *job, "network.width=8", "policy=cso", *steps)
    return peak, BEARINGS * windows * SAMPLES * CHANNELS * 4 / 1e9


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        (small, _), (large, size) = peak_and_size(200), peak_and_size(2000)
    print(f"Peak memory: {small:.2f} GB, and {large:.2f} GB for {size:.2f} GB of windows.")
    verdict({"it grows by at most twice the data's size": large - small <= 2 * size})
