"""A result folder as runs in MLflow."""
