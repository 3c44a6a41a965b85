"""A plant's files and logs to a Fleet. Nothing here loads torch."""
