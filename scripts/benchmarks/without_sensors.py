"""A run on a simulated log of 2,000 lives with no sensors, against a default run on 100 units.

    python scripts/benchmarks/without_sensors.py

Both commands run at the same time on one core, so that noise slows them alike.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import verdict

from wearwise.datasets.simulator import simulate, to_frame

MACHINES, LIVES_OF_A_MACHINE = 200, 10


def main() -> None:
    lives = np.ceil(220 * np.random.default_rng(0).weibull(3, (MACHINES, LIVES_OF_A_MACHINE)))
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(lives.cumsum(axis=1).ravel(), "D")
    log = pd.DataFrame({"machine": np.repeat(range(MACHINES), LIVES_OF_A_MACHINE), "date": dates})
    core = {min(os.sched_getaffinity(0))}
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(Path(folder, "events.csv"), index=False)
        to_frame(simulate(100)).to_csv(Path(folder, "path.csv"), index=False)
        train = [sys.executable, "-m", "wearwise", "train", "data=table"]
        processes = [
            subprocess.Popen(
                [*train, f"data.{key}={key}.csv", f"hydra.run.dir={key}"],
                cwd=folder,
                stdout=subprocess.DEVNULL,
                preexec_fn=lambda: os.sched_setaffinity(0, core),
            )
            for key in ("events", "path")
        ]
        ended = [os.wait4(process.pid, 0) for process in processes]
    if any(status for _, status, _ in ended):
        sys.exit("A run failed.")
    alone, usual = (usage.ru_utime + usage.ru_stime for _, _, usage in ended)
    verdict({f"the log takes {alone:.1f} s, and the default run {usual:.1f} s": alone <= usual})


if __name__ == "__main__":
    main()
