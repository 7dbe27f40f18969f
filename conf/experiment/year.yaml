# @package _global_
# Every variant on every fifth usable day of RTS-GMLC's 2020. Needs system.path.
defaults:
  - override /system: rts_gmlc
  - override /model: all

day: 2020-01-29..2020-12-31
day_stride: 5

model:
  name: year
  members: [current_practice, perfect, deterministic, stochastic, robust, cvar, da_target, recommended,
    true_future]

# All variants share the day-ahead plan, and proving its gap would take most of the study's time.
solver:
  day_ahead_nodes: 0
  whole_day_nodes: null
  time_limit: 30 # on a few days the perfect model cannot prove its gap; gap_cost shows what is left
