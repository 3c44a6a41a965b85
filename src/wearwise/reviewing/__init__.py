"""Replays a run's plans over newer data, and says whether its model still holds."""
