# After the window, mean revenue over the price scenarios.
name: stochastic
_target_: runner.Stochastic
