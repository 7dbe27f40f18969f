name: local
n_jobs: -1 # worker processes; -1: one for each core, -2: all cores but one
address: null # only for parallel=dask
