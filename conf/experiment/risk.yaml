# @package _global_
# From risk-neutral to worst-case: the report plots mean profit against tail loss.
defaults:
  - override /model: all

default_days: 30

model:
  name: risk
  members:
    - stochastic
    - { model: cvar, name: cvar_50, level: 0.5, weight: 1.0 }
    - { model: cvar, name: cvar_80, level: 0.8, weight: 1.0 }
    - { model: cvar, name: cvar_95, level: 0.95, weight: 1.0 }
    - robust
