# @package _global_
# The network takes a vector, so recipe=fleet gives it features=condition. The network chooses this.
