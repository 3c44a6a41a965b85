"""The usual alternative to a default run, as a yardstick of time: LightGBM on a table's history.

python scripts/benchmarks/boosting.py fleet.csv

It predicts remaining life in five folds, and tunes a limit on those held-out predictions. It gives
no distribution, interval, baseline or saved model. It needs `pip install lightgbm`.
"""

import sys

import lightgbm
import numpy as np
import pandas as pd

PREVENTIVE, CORRECTIVE, INSPECTION, CAP, FOLDS = 50, 200, 4, 160, 5


def features(table: pd.DataFrame) -> pd.DataFrame:
    """Age, and each sensor's reading, averages and drift since new."""
    sensors = table.drop(columns=["unit", "cycle", "failed"])
    by_unit = sensors.groupby(table["unit"])
    averages = [by_unit.ewm(halflife=rows).mean().droplevel(0) for rows in (1, 4, 16)]
    drift = averages[0] - by_unit.transform("first")
    return pd.concat([table["cycle"], sensors, *averages, drift], axis=1, ignore_index=True)


def held_out_lives(table: pd.DataFrame, left: pd.Series) -> np.ndarray:
    inputs, fold = features(table).to_numpy(), table["unit"].factorize()[0] % FOLDS
    predicted = np.empty(len(table))
    for k in range(FOLDS):
        rows = lightgbm.Dataset(inputs[fold != k], left.clip(upper=CAP)[fold != k])
        model = lightgbm.train({"num_threads": 1, "verbosity": -1}, rows)
        predicted[fold == k] = model.predict(inputs[fold == k], num_threads=1)
    return predicted


def main(path: str) -> None:
    table = pd.read_csv(path)
    lives = table.groupby("unit")["cycle"].max()
    left = table["unit"].map(lives) - table["cycle"]
    predicted, inspected = (
        held_out_lives(table, left),
        (table["cycle"] % INSPECTION == 0) & (left > 0),
    )

    def cost_per_cycle(limit: int) -> float:
        replaced = table[inspected & (predicted <= limit)].groupby("unit")["cycle"].min()
        cost = PREVENTIVE * len(replaced) + CORRECTIVE * (len(lives) - len(replaced))
        return cost / replaced.reindex(lives.index).fillna(lives).sum()

    best = min(range(1, 40), key=cost_per_cycle)
    print(f"Replacing at a predicted life of {best} costs {cost_per_cycle(best):.4f} a cycle.")


if __name__ == "__main__":
    main(sys.argv[1])
