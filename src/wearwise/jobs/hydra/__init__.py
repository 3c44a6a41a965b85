"""Composing, overrides, sweeps and launchers. The only part that imports Hydra."""
