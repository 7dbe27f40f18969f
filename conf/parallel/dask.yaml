name: dask
n_jobs: -1 # the most jobs at once; -1: one for each worker
address: null # of the scheduler, such as tcp://127.0.0.1:8786
