"""What `wearwise train` adds to Hydra: checks before a job, resuming, and outlasting faults."""
