# The RTS-GMLC test system, from https://github.com/GridMod/RTS-GMLC.
name: rts_gmlc
path: null  # the root of a clone, or its SourceData folder
default_day: "2020-04-05"
remove_load_bias: false  # true, or areas such as [1]: take each hour of day's mean error out of the actual load
reserve_products: false  # true: the products of reserves.csv, in place of the summed spinning reserve
