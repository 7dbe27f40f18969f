"""A study as jobs, their cache, and the workers that run them."""
