"""A plugin whose policies fail in the two ways that a job can."""

import os

from wearwise.decision.policies import POLICIES, Policy


@POLICIES.register("raises")
class Raises(Policy):
    def forward(self, pmf):
        return 1 / 0


@POLICIES.register("crashes")
class Crashes(Policy):
    def forward(self, pmf):
        os._exit(9)
