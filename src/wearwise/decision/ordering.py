"""When to order the part, stop the machine and replace it.

The problem is that of Xie, Abdin and Fang's "Data-Driven Maintenance Optimization: Aligning
Prognostic Learning with Decision Objective".
"""

from collections.abc import Sequence
from typing import Annotated, Any

import torch
from pydantic import Field, NonNegativeFloat, NonNegativeInt
from torch import Tensor

from wearwise.decision.problem import PROBLEMS, Problem


@PROBLEMS.register("ordering")
class Ordering(Problem):
    """Times from now to `order` (0 to 99), `stop` (0 to 99) and `replace` (5 to 100, in fives).

    With a lead time L, the work is done at `T = max(replace, order + L)`. A life y then costs the
    mean over the `lead_times` of

        holding * max(replace - order - L, 0) + idle * (max(y, T) - stop)
            + failure * (T - y) * [y < stop]
    """

    work_times: Tensor
    delivery: Tensor
    fixed_costs: Tensor
    mean_work_time: Tensor

    def __init__(
        self,
        *args: Any,
        holding: NonNegativeFloat = 1,
        idle: NonNegativeFloat = 5,
        failure: NonNegativeFloat = 25,
        lead_times: Annotated[Sequence[NonNegativeInt], Field(min_length=1)] = (3, 4, 5, 6, 7),
    ) -> None:
        super().__init__(*args)
        self.idle = idle
        self.failure = failure
        times = torch.arange(100.0)
        leads = torch.tensor(lead_times, dtype=torch.float32)
        replace, order = torch.cartesian_prod(torch.arange(5.0, 101, 5), times).unbind(-1)
        # Ordering before the longest lead time would only add holding cost.
        useful = (replace - leads.max() <= order) & (order <= replace)
        useful |= (replace == 100) & (order == 99)
        replace, order = replace[useful], order[useful]
        # A decision is a `delivery`, which indexes a pair of order and replacement, and a stop.
        delivery, stop = (times <= replace.unsqueeze(-1)).nonzero(as_tuple=True)
        self.set_decisions(stop, order=order[delivery], stop=stop, replace=replace[delivery])

        # Many decisions share a pair of order and replacement, so its costs are worked out once.
        slack = (replace - order).unsqueeze(-1) - leads
        work_times = replace.unsqueeze(-1) - slack.clamp_max(0)
        buffers = {
            "work_times": work_times,
            "delivery": delivery,
            "fixed_costs": holding * slack.clamp_min(0).mean(-1)[delivery] - idle * stop,
            "mean_work_time": work_times.mean(-1)[delivery],
        }
        for name, buffer in buffers.items():
            self.register_buffer(name, buffer, persistent=False)

    def slot_costs(self, rul: Tensor) -> Tensor:
        life = rul.unsqueeze(-1)
        idle_until = torch.maximum(life.unsqueeze(-1), self.work_times).mean(-1)
        costs = (self.idle * idle_until).gather(-1, self.delivery.expand(*rul.shape, -1))
        # 1 where the unit fails before the stop. This is several times faster than a mask.
        fails = (self.min_life - life).sign_().clamp_min_(0)
        costs += self.fixed_costs
        return costs.addcmul_(fails, self.mean_work_time - life, value=self.failure)
