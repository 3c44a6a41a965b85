accelerator: auto  # a CUDA GPU if there is one
devices: 1  # a job uses one; a sweep spreads its jobs over the GPUs
precision: 32-true  # or bf16-mixed, for the network alone
threads: null  # CPU threads of each job; null shares the cores out, at most one a seed
