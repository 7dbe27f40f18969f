# A penalty on missing the day-ahead level at each window's end.
name: da_target
_target_: runner.DaTarget
penalty_usd_per_mwh: 100
