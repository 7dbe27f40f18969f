"""A user's model or forecaster: its code is found, hashed and sent to workers."""
