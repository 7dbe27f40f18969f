# After the window, each plant's worst deviation profit over the price scenarios.
name: robust
_target_: runner.Robust
