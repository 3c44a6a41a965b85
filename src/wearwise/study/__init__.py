"""Metrics, controls, and a sweep's tables, figures and curves."""
