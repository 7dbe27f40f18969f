# @package _global_
# A linked week of RTS-GMLC in each season, with outages and all reserve products. Needs system.path.
defaults:
  - override /system: rts_gmlc
  - override /model: all

# From the first Monday of each season's last month. January would lack its price history.
day: [2020-02-03..2020-02-09, 2020-05-04..2020-05-10, 2020-08-03..2020-08-09, 2020-11-02..2020-11-08]
carry_over: true

outages:
  draw: true

system:
  reserve_products: true

model:
  name: season
  members: [current_practice, stochastic, recommended, perfect]
