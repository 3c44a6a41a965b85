# Each stage of the recipe gives its own learning rate.
_target_: torch.optim.Adam
_partial_: true
