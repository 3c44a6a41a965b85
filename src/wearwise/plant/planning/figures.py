"""The numbers of a schedule: each unit's slot, lives, risks and expected cost."""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from wearwise.decision.problem import Problem
from wearwise.fleet import Floats
from wearwise.models.summaries import quantile_bins
from wearwise.plant.planning.booking import Booking, SlotRequest
from wearwise.plant.planning.outlook import Outlook
from wearwise.plant.reading.shapes.times import step_of
from wearwise.timescale import Timescale

# `rul_high` is extrapolated beyond the cap, but to no more than this many times the cap.
_MOST_CAPS = 10


def schedule_figures(request: SlotRequest, booking: Booking) -> pd.DataFrame:
    """The schedule's numeric columns, with the units in the fleet's order."""
    spec, table, outlook = request.spec, request.table, request.outlook
    pmf = outlook.pmf
    # An age limit may book a time between two slots, whose risk and cost are its own.
    slot = booking.slot
    times = np.union1d(spec.timescale.slots, slot)
    chosen = (np.arange(len(pmf)), np.searchsorted(times, slot))
    timescale = replace(spec.timescale, slots=tuple(times))
    head = outlook.risk_model.head
    problem = Problem.of(outlook.policy.problem.costs, timescale, head.given_survival)
    median, low, high = _lives(outlook, spec.timescale)
    frame = pd.DataFrame(
        {
            "unit": table.fleet.units,
            "cycle": table.last_cycle,
            "slot": slot,
            "due_cycle": (table.last_cycle + slot).round(6),
            "rul_median": median,
            "rul_low": low,
            "rul_high": high,
            "failure_risk": problem.failure_risks(pmf).double().numpy()[chosen].clip(0, 1).round(6),
            "expected_cost": problem.expected_costs(pmf).double().numpy()[chosen].round(4),
            "due": booking.due,
        }
    )
    if table.last_stamp is not None:
        frame["due_time"] = table.last_stamp + frame["slot"] * step_of(spec.table)
    return frame.assign(risk_next=outlook.risk_next.round(8))


def _lives(outlook: Outlook, timescale: Timescale) -> Floats:
    """(3, units) the median remaining life, and the ends of its 90% interval."""
    bins = quantile_bins(outlook.pmf, torch.tensor([0.5, *outlook.rule.ends])).numpy().T
    lives = np.minimum(bins * timescale.tick, timescale.cap)
    if outlook.risk_model.head.given_survival:
        # An interval that stopped at the cap would claim that no life is longer. Beyond it, the
        # hazard is taken to stay at its mean so far, which errs long for a unit that wears.
        by_cap = outlook.pmf[:, : timescale.cap_bin].double().sum(-1).numpy().clip(1e-9, 1 - 1e-9)
        caps = (np.log1p(-outlook.rule.ends[1]) / np.log1p(-by_cap)).clip(1, _MOST_CAPS)
        beyond = np.ceil(caps * timescale.cap_bin) * timescale.tick
        lives[2] = np.where(lives[2] < timescale.cap, lives[2], beyond)
    return lives.round(9)
