# Jobs always run through joblib, so Hydra's plug-in of this name is not needed.
n_jobs: null # another name for parallel.n_jobs
