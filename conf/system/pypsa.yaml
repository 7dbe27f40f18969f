# A PyPSA network. Needs the pypsa extra.
name: pypsa
path: null  # a netCDF file, or a folder of CSV files
default_day: null  # the last whole day of data
actual_path: null  # a second network, whose loads and availability are the actuals
