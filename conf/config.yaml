defaults:
  - _self_
  - system: demo
  - psh: default
  - model: stochastic
  - forecast: default
  - solver: scip
  - parallel: local
  - prices: default
  - plant: default
  - backtest: default
  - advise: default
  - experiment: null

task: simulate # or day_ahead, scaling, backtest, advise, report, check, export

day: null # a date, FIRST..LAST or a list of those; null: the system's default
default_days: 1 # how many days from the system's default when day is null
day_stride: 1 # every n-th day of a range

scenarios: 50
seed: 0
tail: value_function # or extensive
pricing: lmp # or elmp

network:
  enabled: true
  security: none # or n-1

penalties:
  unserved_usd_per_mwh: 3500
  surplus_usd_per_mwh: 500
  reserve_usd_per_mwh: 500
  overload_usd_per_mwh: 1000

lac:
  window_hours: 3
  step_minutes: 60 # any divisor of 60
  day_end: hard # or soft

history:
  days: 28
  commitment: relaxed # or integer

scaling:
  scenarios: [10, 20, 50, 75, 1000] # the counts that task=scaling times
  time_limit: 60 # seconds for each timed window

output_dir: null # null: a folder under outputs/ that is named after the settings
cache_dir: outputs/cache
tracking_uri: null # null: MLFLOW_TRACKING_URI, or else sqlite:///outputs/mlflow.db; none: no tracking
