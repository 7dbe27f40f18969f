# A MATPOWER case, with your series by area or with synthetic days.
name: matpower
path: null  # a .m file, or the name of a case in the package matpower, such as case30
default_day: null  # the last whole day of data
forecast: null  # a table of hourly load by area, availability and reserve
actual: null  # the same, as it came; synthetic if not given
generators: null  # a table that changes the commitment data, by fuel or generator
cost_segments: 3  # of each polynomial cost
ignore: []  # what to go without though it may change the optimum; a refusal gives its name
seed: 0  # of the synthetic forecast errors
