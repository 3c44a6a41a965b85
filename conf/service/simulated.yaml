# @package _global_
# A fleet in service: every unit is evidence, and the plan is looked at again and again.
fold: all
policy: [renewal, cso, quantile]
