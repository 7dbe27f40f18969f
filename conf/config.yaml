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
  - override hydra/launcher: joblib
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

task: simulate # or day_ahead, scaling, prices, backtest, advise, report, check, export

day: null # a date, FIRST..LAST or a list of those; null: the system's default
default_days: 1 # how many days from the system's default when day is null
day_stride: 1 # every n-th day of a range
carry_over: false # link consecutive days
past_midnight_hours: 24 # how far a linked day's day-ahead market looks past its midnight
detail: false # also write unit schedules, bus prices and binding flows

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
  reserve_usd_per_mwh: 500 # also the top step of the price of a shortage
  overload_usd_per_mwh: 1000
  missed_level_usd_per_mwh: 1000 # steers a level that has given way to load; never booked

lac:
  window_hours: 3
  step_minutes: 60 # any divisor of 60
  day_end: hard # or soft
  notice_hours: null # after which real time may start a slow unit; null: never

outages:
  draw: false # from the units' forced-outage rates and repair times
  seed: 0

history:
  days: 28
  commitment: relaxed # or integer

solver:
  gap: 0.001 # of the day-ahead market, as a share of production cost
  real_time_gap: null # of each window; null: a tenth of gap
  time_limit: 600 # seconds for each solve
  # Branch-and-bound nodes. null: no limit; 0: heuristics only; auto: bounded above 50 thermal units.
  day_ahead_nodes: auto
  whole_day_nodes: auto # the perfect model

scaling:
  scenarios: [10, 20, 50, 75, 1000] # the counts that task=scaling times
  time_limit: 60 # seconds for each timed window

output_dir: null # null: a folder under outputs/ that is named after the settings
cache_dir: outputs/cache
tracking_uri: null # null: MLFLOW_TRACKING_URI, or else sqlite:///outputs/mlflow.db; none: no tracking

hydra:
  run: { dir: "" } # another name for output_dir
  sweep: { dir: "", subdir: "" } # the same, with -m; its runs' folders are named after the swept keys
  sweeper: { params: {} }
  job: { chdir: false }
  output_subdir: null
