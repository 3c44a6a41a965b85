# Simulated pumps, of which some have a weak part that no sensor shows.
defaults:
  - simulated
  - _self_

early_failures: 0.4
