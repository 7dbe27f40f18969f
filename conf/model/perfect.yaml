# One solve of the whole day on actuals: a lower bound for the others.
name: perfect
_target_: runner.Perfect
