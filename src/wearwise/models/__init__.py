"""Networks with a seed axis, and heads that turn their output into a distribution of life."""
