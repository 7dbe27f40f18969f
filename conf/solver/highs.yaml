name: highs
gap: 0.001 # of the day-ahead market, as a share of production cost
real_time_gap: null # of each window; null: a tenth of gap
time_limit: 600 # seconds for each solve
day_ahead_nodes: null # of branch and bound in the day-ahead market; 0: stop after the heuristics
