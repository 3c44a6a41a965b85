"""The stages of a job, on Lightning."""
