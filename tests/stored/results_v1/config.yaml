task: simulate
day: 2030-01-04..2030-01-05
default_days: 1
day_stride: 1
scenarios: 5
seed: 0
tail: value_function
pricing: lmp
network:
  enabled: true
  security: none
penalties:
  unserved_usd_per_mwh: 3500.0
  surplus_usd_per_mwh: 500.0
  reserve_usd_per_mwh: 500.0
  overload_usd_per_mwh: 1000.0
lac:
  window_hours: 22.0
  step_minutes: 60
  day_end: hard
history:
  days: 3
  commitment: relaxed
scaling:
  scenarios:
  - 10
  - 20
  - 50
  - 75
  - 1000
  time_limit: 60.0
output_dir: out
cache_dir: outputs/cache
system:
  name: custom
  path: case
  default_day: null
psh:
  name: default
  plants: null
model:
  name: stochastic
  _target_: runner.Stochastic
forecast:
  name: default
  _target_: forecasting.SpreadForecaster
  window_days: 365
solver:
  name: scip
  gap: 0.001
  real_time_gap: null
  day_ahead_nodes: null
  time_limit: 600.0
parallel:
  name: local
  n_jobs: 1
  address: null
prices:
  path: null
  node: null
plant:
  generate_mw: 100
  pump_mw: 100
  generate_efficiency: 0.9
  pump_efficiency: 0.87
  min_level_mwh: 0
  max_level_mwh: 800
  initial_level_mwh: null
  final_level_mwh: null
backtest:
  start: null
  end: null
  every: 24
  published_hour: 14
  worth: true
advise:
  time: null
  level_mwh: null
  plan: null
  rule: stochastic
