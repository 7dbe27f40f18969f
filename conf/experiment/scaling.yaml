# @package _global_
# The first window's time and size by number of scenarios: the paper's Tables III and IV.
task: scaling
