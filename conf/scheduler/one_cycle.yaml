# max_lr is each stage's learning rate, and total_steps its length.
_target_: torch.optim.lr_scheduler.OneCycleLR
_partial_: true
pct_start: 0.3
