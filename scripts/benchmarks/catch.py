"""How often `catch` keeps its promise on new lives. Every fleet is simulated.

    python scripts/benchmarks/catch.py [--fleets N]

A health score stands in for the network, so that a fleet takes under a second. In one fleet of
four it is noise, and the promise rests on age. One last run has the network.
"""

import argparse
import tempfile
import warnings

import numpy as np
import pandas as pd
from harness import verdict

import wearwise
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.plant.evidence.score_backtest import judge_score

INSPECTION, NEW_LIVES = 5, 3000
# Failures cost so little more than a replacement that the cheapest rule misses many.
COSTS = {"preventive": 100, "corrective": 150}


def scored_lives(rng: np.random.Generator, count: int, strength: float) -> pd.DataFrame:
    lives = (30 + 100 * rng.weibull(2.5, count)).astype(int)
    unit = np.repeat(np.arange(count), lives)
    table = pd.DataFrame({"unit": unit, "age": pd.Series(unit).groupby(unit).cumcount() + 1})
    wear = np.exp((table["age"] - lives[unit]) / 20) * rng.lognormal(0, 0.3, count)[unit]
    return table.assign(failed=1, score=strength * wear + rng.normal(0, 0.5, len(table)))


def caught_by_score(seed: int) -> tuple[float, float]:
    """The share that was asked for, and the share of new failures that the rule then catches."""
    rng = np.random.default_rng(seed)
    catch, count, strength = rng.choice([0.8, 0.9]), rng.integers(25, 150), [0, 3, 5, 8][seed % 4]
    given = {"costs": COSTS, "inspection": INSPECTION, "catch": catch}
    rule = judge_score(scored_lives(rng, count, strength), "score", given, {}).findings["rule"]
    new = scored_lives(rng, NEW_LIVES, strength)
    life = new.groupby("unit")["age"].transform("max")
    booked = life > (rule["age_limit"] or np.inf)
    if rule["source"] in ("high_score", "low_score"):
        score = new["score"] if rule["source"] == "high_score" else -new["score"]
        booked |= (score >= rule["limit"]) & (new["age"] % INSPECTION == 0) & (new["age"] < life)
    return catch, booked.groupby(new["unit"]).any().mean()


def caught_by_network(catch: float | None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        known, new = (
            to_frame(simulate(n, seed, early_failures=0.06)) for n, seed in ((100, 0), (500, 1))
        )
        run = wearwise.train(
            known, folder, costs=COSTS, catch=catch, policy="renewal", logger="none"
        )
        found = run.review(new.assign(unit="new " + new["unit"]))
    return found["warned"] / found["seen"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--fleets", type=int, default=240)
    fleets = parser.parse_args().fleets
    warnings.simplefilter("ignore")
    asked, caught = np.array([caught_by_score(seed) for seed in range(fleets)]).T
    kept, without, promised = (
        (caught >= asked).mean(),
        caught_by_network(None),
        caught_by_network(0.95),
    )
    print(f"The network catches {without:.1%} of new failures at its cheapest limit.")
    verdict(
        {
            f"the promise holds in {kept:.1%} of {fleets} simulated fleets, of 87%": kept >= 0.87,
            f"with catch=0.95 the network catches {promised:.1%}": promised >= 0.95,
        }
    )


if __name__ == "__main__":
    main()
