"""Three treatments of a censored FD001 fleet. Arguments are overrides, such as recipe=paper.

Each training engine draws an age from 120 to 219, and its record stops there unless it has failed
by then. The test engines stay whole.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from harness import prepared

from wearwise.fleet import Fleet
from wearwise.jobs.job import run_job

DRAWS, SEEDS = 3, 4


def censor(fleet: Fleet, draw: int) -> Fleet:
    ages = np.random.default_rng(draw).integers(120, 220, len(fleet.units))
    lengths = np.minimum(fleet.lengths, ages)
    rows = fleet.position < lengths[fleet.unit_of_row]
    return replace(
        fleet,
        lengths=lengths,
        failed=lengths == fleet.lengths,
        readings=fleet.readings[rows],
        settings=fleet.settings[rows],
    )


def main() -> None:
    fixed = ("data=fd001", "policy=cso", "validation.share=0", "tensorboard=false")
    results = []
    for draw in range(DRAWS):
        job = prepared(*fixed, f"seed={draw * SEEDS}", f"repeats={SEEDS}", *sys.argv[1:])
        fleet = censor(job.split.train, draw)
        print(f"Draw {draw}: {(~fleet.failed).sum()} of {len(fleet.units)} engines censored.")
        treatments = {
            "as failures": replace(fleet, failed=np.ones_like(fleet.failed)),
            "dropped": fleet.select(np.flatnonzero(fleet.failed)),
            "wearwise": fleet,
        }
        for name, train in treatments.items():
            with tempfile.TemporaryDirectory() as folder:
                split = replace(job.split, train=train)
                run_job(replace(job, split=split, history=train), Path(folder))
                results.append(pd.read_csv(f"{folder}/results.csv").assign(treatment=name))
    scores = pd.concat(results).groupby(["treatment", "framework"])[["regret", "coverage"]]
    print(scores.agg(["mean", "std"]).round(2))


if __name__ == "__main__":
    torch.set_num_threads(1)
    main()
