# @package _global_
# Every 28th day of 2018 in Texas, with real forecast errors. Needs system.load_forecast, load_actual,
# renewable_forecast and renewable_actual.
defaults:
  - override /system: texas
  - override /model: all

day: 2018-01-01..2018-12-30
day_stride: 28

model:
  name: texas
  members: [current_practice, perfect, true_future, recommended, da_target, stochastic]
