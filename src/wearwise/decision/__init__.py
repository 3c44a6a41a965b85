"""Costs, policies, and the gradient of a decision's cost."""
