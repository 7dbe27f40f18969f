# A composite: the 2,000 buses of ACTIVSg2000 and its load for 2016, with synthetic weather and two plants.
name: texas
path: null
default_day: "2016-08-11"
generators: null  # a table that changes the commitment data, by fuel or generator
gas_cost_spread: 3  # scales the dearest gas unit's costs, and others' by less; 1 keeps the case's own
seed: 0  # of the synthetic weather and forecast errors
load_forecast: null  # with load_actual: tables of ERCOT's eight weather zones, whose dates then hold
load_actual: null
renewable_forecast: null  # with renewable_actual: tables of wind and solar output from anywhere
renewable_actual: null
