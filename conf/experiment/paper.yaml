# @package _global_
# Four days x five models: the paper's Tables I and II.
defaults:
  - override /model: all
  - override /forecast: paper

default_days: 4
