# One GPU for each job. Needs the `slurm` extra.
defaults:
  - submitit_slurm

partition: null  # the cluster's default
gres: gpu:1
cpus_per_task: 2
mem_gb: 8
timeout_min: 60
max_num_timeout: 3  # a job that runs out of time is queued again, and goes on from its last stage
