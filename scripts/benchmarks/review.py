"""How often a review calls for retraining, on simulated plants that change or do not.

    python scripts/benchmarks/review.py [SEEDS]

Each seed is a plant of 30 pumps, of which a third keep no practice, a third a calendar and a third
rounds. A run learns from two years, and is reviewed on the next. That year goes on as before; or a
quarter of the new pumps fail early in a way that no sensor shows; or one sensor, another for each
seed, reads higher or lower by twice its noise.
"""

import sys
import tempfile
import warnings

import pandas as pd
from harness import verdict

import wearwise
from wearwise.plant.reading.plant import simulate_plant

DAYS, LATER, PRACTICES = 730, 1095, (None, "calendar", "condition")
SENSORS = ("vibration", "bearing_temperature", "flow", "discharge_pressure", "efficiency")


def logs(plant):
    return {"events": plant.work_orders, "assets": plant.machines}


def retrains(seed: int) -> dict[str, bool]:
    practice, sensor = PRACTICES[seed % 3], SENSORS[seed % len(SENSORS)]
    past = simulate_plant(30, seed, days=DAYS, practice=practice)
    same = simulate_plant(30, seed, days=LATER, practice=practice)
    shocked = simulate_plant(30, seed, days=LATER, practice=practice, shocks_from=DAYS)
    noise = 1.4826 * same.readings[sensor].diff().abs().median() / 2**0.5
    later = same.readings["date"] > past.readings["date"].max()
    shifted = same.readings.assign(
        **{sensor: same.readings[sensor] + (-1) ** seed * 2 * noise * later}
    )
    cases = {
        "nothing changed": (same.readings, same),
        "a new way of failing": (shocked.readings, shocked),
        "a shifted sensor": (shifted, same),
    }
    with tempfile.TemporaryDirectory() as folder:
        settings = {"costs": {"preventive": 800, "corrective": 6000}, "inspection": 7, "seed": seed}
        run = wearwise.train(
            past.readings, folder, data=logs(past), policy="renewal", logger="none", **settings
        )
        found = {
            name: run.review(readings, data=logs(plant))
            for name, (readings, plant) in cases.items()
        }
    print(seed, practice, {name: review["reasons"] for name, review in found.items()}, flush=True)
    return {name: review["retrain"] for name, review in found.items()}


def main(seeds: int) -> None:
    warnings.simplefilter("ignore")
    counts = pd.DataFrame(map(retrains, range(seeds))).sum()
    print(f"Reviews of {seeds} simulated plants that called for retraining:\n{counts.to_string()}")
    verdict(
        {
            "at most a tenth where nothing changed": counts.iloc[0] <= 0.1 * seeds,
            "at least nine tenths after each change": counts.iloc[1:].min() >= 0.9 * seeds,
        }
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
