"""Files, logs and simulators to a Fleet. Nothing here loads torch."""
