# Prices from net-load scenarios and a merit order, which respond to the plants.
name: supply_curve
_target_: runner.SupplyCurve
error_days: 28 # past days whose forecast errors make the scenarios
steps: 8 # price steps in each of pumping and generating
start_spread_hours: 3 # over which an idle fast-start unit's start cost is spread
