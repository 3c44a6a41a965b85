"""Scores, the backtest, and the statistics that compare them."""
