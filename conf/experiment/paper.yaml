# @package _global_
# Four days x five models: the paper's Tables I and II.
defaults:
  - override /model: all

default_days: 4
