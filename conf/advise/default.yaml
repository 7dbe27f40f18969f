time: null # start of the coming hour; null: the hour after the last real-time price
level_mwh: null # stored now; null: where the plan would have it
plan: null # a table of time, generate_mw, pump_mw; null: the best plan at day-ahead prices
rule: stochastic # or deterministic, robust
