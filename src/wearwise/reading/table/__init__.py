"""Reads a fleet from a table with a row for each unit and cycle."""
