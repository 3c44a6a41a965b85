"""Networks, and heads that turn their output into a distribution of life."""
