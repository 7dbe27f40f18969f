"""One simulated day, as pure functions of their arguments."""
