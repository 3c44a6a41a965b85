"""Small simulated fleets with the traits that real ones have."""

import numpy as np
import pandas as pd


def _table(lives, failed, read, seed, starts=None):
    """`read(rng, left)` gives a unit's own sensors. Three more are noise with a unit's offset."""
    rng, units = np.random.default_rng(seed), []
    for unit, (life, fails) in enumerate(zip(lives, failed, strict=True)):
        age = np.arange(1, life + 1) + (0 if starts is None else starts[unit])
        noise = {f"noise_{n}": rng.normal(rng.normal(), 1, life).round(2) for n in "abc"}
        own = read(rng, life - np.arange(1, life + 1) if fails else np.full(life, 10**6))
        units.append(
            pd.DataFrame({"unit": f"u{unit}", "age": age, "failed": int(fails)} | own | noise)
        )
    return pd.concat(units, ignore_index=True)


def noise(shape, units=120, seed=0):
    """Weibull lives of which the sensors say nothing; of shape 1, age says nothing either."""
    lives = 3 + (60 * np.random.default_rng(seed).weibull(shape, units)).astype(int)
    return _table(lives, np.ones(units, bool), lambda rng, left: {}, seed)


def rare(units=600, seed=0):
    """Watched for 60 cycles, in which 7% fail. A counter that is nearly always zero warns of most,
    by a count or by thousands.
    """
    rng = np.random.default_rng(seed)
    failed = rng.random(units) < 0.07
    lives = np.where(failed, rng.integers(12, 60, units), 60)

    def read(rng, left):
        size = rng.choice([1, 2, 8, 5000]) * (rng.random() < 0.8)
        return {"errors": size * (left < rng.integers(5, 10))}

    return _table(lives, failed, read, seed)


def worn(units=60, seed=0, level=False):
    """One sensor of four carries the wear. Each unit reads it from a level of its own, so that an
    alarm is no match for a model; but with `level`, all fail at the same reading.
    """
    own = np.random.default_rng(seed)
    lives = own.integers(50, 130, units)

    def read(rng, left):
        new = 2 if level else own.uniform(1.3, 2.7)
        return {
            "vibration": (new + 3 * np.exp(-left / 20) + rng.normal(0, 0.1, len(left))).round(2)
        }

    return _table(lives, np.ones(units, bool), read, seed)


def until(table, left):
    """Each unit's readings up to `left` rows before its record ends."""
    end = table.groupby("unit")["age"].transform("max")
    return table[table["age"] <= end - left].drop(columns="failed")


def replaced_at(table, age):
    """As a plant would have recorded it, had it replaced every unit at this age."""
    life = table.groupby("unit")["age"].transform("max")
    last = table["age"] == life.clip(upper=age)
    marked = table.assign(failed=last & (life <= age), replaced=last & (life > age))
    return marked.astype({"failed": int, "replaced": int})[table["age"] <= age]


def leaking(units=30, seed=5):
    """Like `worn`, but these fail young with no rise in vibration. `noise_a` shows it instead."""
    table = worn(units, seed).replace({"unit": {"^u": "leak"}}, regex=True)
    table = until(table, 40).assign(failed=1)
    left = table.groupby("unit")["age"].transform("max") - table["age"]
    return table.assign(noise_a=(table["noise_a"] + 12 * np.exp(-left / 6)).round(2))
