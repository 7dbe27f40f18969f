# The paper's five.
name: all
members: [current_practice, perfect, deterministic, stochastic, robust]
