"""From a fleet and scores for its inspections to costs, limits, a rule and savings. No torch."""
