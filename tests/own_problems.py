"""Problems, as a user would write them outside the project."""

import torch

from wearwise.decision.problem import PROBLEMS, Problem


@PROBLEMS.register("own_squared")
class Squared(Problem):
    def __init__(self, *args, late: float = 4.0):
        super().__init__(*args)
        self.late = late

    def slot_costs(self, rul):
        spare = rul.unsqueeze(-1) - self.slots
        return spare.square() * torch.where(spare < 0, self.late, 1.0) / 10


@PROBLEMS.register("closed_slots")
class ClosedSlots(Problem):
    """Only every other slot is open, and the first is not."""

    def slot_costs(self, rul):
        return super().slot_costs(rul).masked_fill(self.slots % 10 == 0, torch.inf)


@PROBLEMS.register("one_short")
class OneShort(Problem):
    def slot_costs(self, rul):
        return super().slot_costs(rul)[..., 1:]


@PROBLEMS.register("with_nan")
class WithNan(Problem):
    def slot_costs(self, rul):
        return (rul.unsqueeze(-1) - self.slots).sqrt()


@PROBLEMS.register("nothing_allowed")
class NothingAllowed(Problem):
    def slot_costs(self, rul):
        return super().slot_costs(rul) * torch.inf


@PROBLEMS.register("options_alone")
class OptionsAlone(Problem):
    def __init__(self, *, late: float = 4.0):
        super().__init__()


class Tabled(Problem):
    """Any (bins, slots) table of costs."""

    def __init__(self, table, slots):
        super().__init__(slots=slots, horizon=len(table), bins=len(table))
        self.register_buffer("given", torch.tensor(table, dtype=torch.float32))

    def slot_costs(self, rul):
        return self.given[rul.long()]
