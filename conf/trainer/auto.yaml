accelerator: auto  # a CUDA GPU if there is one
devices: 1  # a job uses one; a sweep spreads its jobs over the GPUs
precision: 32-true  # or bf16-mixed, for the network alone
threads: null  # CPU threads of each job; null is at most one a seed, and 1 for an ordinary module
