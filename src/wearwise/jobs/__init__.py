"""From a config to a finished folder; sweeps, launchers and resuming."""
