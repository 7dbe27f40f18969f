# After the window, the plants trade at the point forecast.
name: deterministic
_target_: runner.Deterministic
