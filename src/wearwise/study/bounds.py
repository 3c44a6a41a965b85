"""The generalisation bounds of arXiv:2506.19698, for independent samples."""

import math


def generalisation_gap(
    samples: int, dimension: int, slots: int, largest_cost: float, delta: float = 0.05
) -> float:
    """Theorem 1: how far any model's true mean cost can lie above its training mean.

    Args:
        samples: the number of independent training samples.
        dimension: the Natarajan dimension of the map from features to slots.
        slots: the number of slots.
        largest_cost: the most that one decision can cost. The bound is in its unit.
        delta: the bound holds with probability at least `1 - delta`.

    Examples:
        >>> round(generalisation_gap(samples=100_000, dimension=10, slots=26, largest_cost=200), 1)
        23.9
    """
    complexity = _complexity(samples, dimension, slots, largest_cost, delta)
    return largest_cost * math.sqrt(math.log(1 / delta) / (2 * samples)) + complexity


def excess_risk(
    samples: int, dimension: int, slots: int, largest_cost: float, delta: float = 0.05
) -> float:
    """Corollary 1: how much more the best model in training can cost than the best of its class.

    The arguments are those of `generalisation_gap`.

    Examples:
        >>> round(excess_risk(samples=100_000, dimension=10, slots=26, largest_cost=200), 1)
        24.9
    """
    complexity = _complexity(samples, dimension, slots, largest_cost, delta)
    return 2 * largest_cost * math.sqrt(math.log(2 / delta) / (2 * samples)) + complexity


def _complexity(
    samples: int, dimension: int, slots: int, largest_cost: float, delta: float
) -> float:
    if not (1 <= dimension <= samples and slots >= 1 and largest_cost > 0 and 0 < delta < 1):
        raise ValueError(
            "The bounds need 1 <= dimension <= samples, a slot, largest_cost > 0 and 0 < delta < 1."
        )
    growth = 2 * dimension * math.log(math.e * samples / dimension)
    growth += 4 * dimension * math.log(slots)
    return 2 * largest_cost * math.sqrt(growth / samples)
