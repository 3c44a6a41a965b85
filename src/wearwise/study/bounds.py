"""The generalisation bounds of arXiv:2506.19698, for independent samples.

Both take the number of `samples`, the Natarajan `dimension` of the map from features to slots, the
number of `slots` and the `largest_cost`, and hold with probability at least `1 - delta`.
"""

import math


def generalisation_gap(
    samples: int, dimension: int, slots: int, largest_cost: float, delta: float = 0.05
) -> float:
    """Theorem 1: how far any model's true mean cost can lie above its training mean."""
    complexity = _complexity(samples, dimension, slots, largest_cost, delta)
    return largest_cost * math.sqrt(math.log(1 / delta) / (2 * samples)) + complexity


def excess_risk(
    samples: int, dimension: int, slots: int, largest_cost: float, delta: float = 0.05
) -> float:
    """Corollary 1: how much more the best model in training can cost than the best of its class."""
    complexity = _complexity(samples, dimension, slots, largest_cost, delta)
    return 2 * largest_cost * math.sqrt(math.log(2 / delta) / (2 * samples)) + complexity


def _complexity(
    samples: int, dimension: int, slots: int, largest_cost: float, delta: float
) -> float:
    if not (1 <= dimension <= samples and slots >= 1 and largest_cost > 0 and 0 < delta < 1):
        raise ValueError(
            "The bounds need 1 <= dimension <= samples, a slot, largest_cost > 0 and 0 < delta < 1."
        )
    growth = 2 * dimension * math.log(math.e * samples / dimension) + 4 * dimension * math.log(
        slots
    )
    return 2 * largest_cost * math.sqrt(growth / samples)
