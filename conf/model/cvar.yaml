# Between stochastic and robust.
name: cvar
_target_: runner.Cvar
level: 0.9 # the worst 1 - level of the scenarios count as the tail
weight: 0.5 # on the tail's mean; the rest is on the mean of all
