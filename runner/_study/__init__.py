"""Studies: jobs, their cache, the workers that run them, result files and MLflow."""
