# The price-taking plant of task=backtest and task=advise. This one is illustrative.
# One unit that runs at any power:
generate_mw: 100
pump_mw: 100
generate_efficiency: 0.9
pump_efficiency: 0.87
generate_cost_usd_per_mwh: 0
units: null # instead of those five keys: a list of units, as in a system's plant

min_level_mwh: 0
max_level_mwh: 800
initial_level_mwh: null # at the start of a day, or of a run of linked days; null: half full
final_level_mwh: null # at the end of a day or run; null: the initial level; free: any level
final_level_tolerance_mwh: 0
inflow_mw: 0
standing_loss_per_hour: 0
max_pump_starts: null # pumps that may start within one clock hour

from_psh: null # instead of all the above: the name of a plant in the psh group
