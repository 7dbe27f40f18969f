time: null # start of the coming interval; null: the one after the last real-time price
step_minutes: null # its length; null: backtest.step_minutes, or the prices' own if time is not on that step
level_mwh: null # stored now; null: where the plan would have it
power_mw: null # now, negative when pumping, to tell which units run; null: the plan's
pump_starts: null # in this clock hour so far, for plant.max_pump_starts; null: those since the plan's last hour
plan: null # a table of time, generate_mw, pump_mw; null: the best plan at day-ahead prices
rule: stochastic # or deterministic, robust, markov
