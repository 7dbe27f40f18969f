name: scip
gap: 0.001 # of the day-ahead market, as a share of production cost
real_time_gap: null # of each window; null: a tenth of gap
time_limit: 600 # seconds for each solve
# Branch-and-bound nodes. null: no limit; 0: heuristics only; auto: 0 and 500 above 50 thermal units.
day_ahead_nodes: auto
whole_day_nodes: auto # the perfect model
