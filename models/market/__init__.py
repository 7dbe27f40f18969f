"""A system as the arrays that a market is built from, and one horizon to clear."""
