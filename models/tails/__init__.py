"""What the intervals after a window are worth. Nothing here needs a solver."""
