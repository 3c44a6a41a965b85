# @package _global_
# The network takes a sequence, so recipe=fleet gives it features=window. The network chooses this.
