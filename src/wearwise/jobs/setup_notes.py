"""The notes that a job gives before it trains, on its settings and its units."""

from collections.abc import Iterator

import numpy as np

from wearwise.costs import Costs
from wearwise.data.pacing import typical_life
from wearwise.data.scenario import FEW_FAILURES, Scenario, Split, sample_rows
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.jobs.settings import Settings
from wearwise.notes import Note
from wearwise.plant.evidence.replay import FEWEST_FAILURES
from wearwise.plant.reading.names import listing
from wearwise.timescale import Timescale, check_horizon


def inferred_settings(settings: Settings, timescale: Timescale, costs: Costs) -> Iterator[Note]:
    """Notes that give the costs, and the settings that were worked out from the data."""
    found = {
        "horizon": (settings.horizon, timescale.horizon),
        "inspection": (settings.inspection or settings.horizon, timescale.interval),
        "costs.wasted_life": (settings.costs.wasted_life, costs.wasted_life),
        "costs.downtime": (settings.costs.downtime, costs.downtime),
    }
    if pairs := [f"{key}={value:.10g}" for key, (given, value) in found.items() if given is None]:
        yield Note(
            f"A planned replacement costs {costs.preventive:,.10g} (costs.preventive), and a "
            f"failure {costs.corrective:,.10g} (costs.corrective)."
        )
        if setup := settings.costs.setup:
            yield Note(
                f"Both include the {setup:,.10g} that a stop of the machine costs (costs.setup)."
            )
        yield Note(f"Worked out from the data: {', '.join(pairs)}.")


def setting_warnings(
    settings: Settings, train: Fleet, timescale: Timescale, costs: Costs
) -> Iterator[Note]:
    """Warnings of a horizon or costs that look wrong, and of too few failures."""
    warning = settings.horizon and check_horizon(settings.horizon, typical_life(train), train.step)
    if warning:
        yield Note.warning(warning)
    elif costs.wasted_life * timescale.horizon > 10 * costs.corrective:
        yield Note.warning(
            "at this costs.wasted_life, a tenth of the horizon is worth more than a "
            "failure. It and costs.downtime are for one unit of the data's time.",
            "costs.wasted_life",
        )
    if costs.corrective == costs.preventive and not costs.downtime:
        yield Note.warning("the two costs are equal, so replacing early can save nothing.")
    failures = int(train.failed.sum())
    if 0 < failures < FEWEST_FAILURES:
        yield Note.warning(
            f"only {failures} training units failed, too few to test a model on. The "
            "renewal policy will follow a simple rule, and every figure is rough."
        )
    elif 0 < failures < FEW_FAILURES:
        yield Note.warning(f"only {failures} training units failed, so every figure is rough.")


def check_rows(split: Split, timescale: Timescale, scenario: Scenario) -> Iterator[Note]:
    """Refuse a split with no failure to use, and note test units too short for a window."""
    failures = split.train.failed.sum()
    censored_suffice = not failures or (failures < FEWEST_FAILURES and split.cross_validated)
    for name, fleet in (("training", split.train), ("test", split.test)):
        if fleet is None:
            continue
        every = Scenario(skips_last_row=scenario.skips_last_row)
        unit = fleet.unit_of_row[sample_rows(fleet, timescale, timescale.window_rows - 1, every)]
        usable = fleet.failed | censored_suffice
        if not usable.any():
            raise WearwiseError(
                "fold: no test unit failed, so there is no failure to score against. "
                "Choose another fold, or fold=all to score every unit."
            )
        if not usable[unit].any():
            raise WearwiseError(
                f"window: no failed {name} unit has the {timescale.window_rows} rows of a window. "
                "Set a shorter window or horizon."
            )
        short = np.setdiff1d(np.arange(len(fleet.units)), unit)
        if name == "test" and len(short) and fleet.sensor_names and not scenario.official:
            yield Note(
                f"{len(short):,} units are too short for a window of {timescale.window_rows} "
                "rows, so results.csv leaves them out, though the backtest has them: "
                f"{listing((fleet.units[n] for n in short), most=5)}."
            )


def describe(split: Split) -> str:
    text = f"Training on {len(split.train.units):,} units"
    if split.validation is not None and split.validation is not split.test:
        text += f", {len(split.validation.units)} more for validation curves"
    if split.test is None:
        return f"{text}; nothing is scored, since fold=null."
    if split.cross_validated:
        return f"{text} in five folds; each unit is scored by a model that never saw it."
    if split.test is split.train:
        return f"{text}, and scoring on the same ones."
    return f"{text}; scoring on {len(split.test.units):,} {split.scored_on} units."
