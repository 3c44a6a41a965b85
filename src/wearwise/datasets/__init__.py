"""Fleets that are chosen by name: NASA's engines, and simulated pumps."""
