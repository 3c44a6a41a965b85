"""Reads a fleet from a table of readings, in the shapes that plants keep them."""
