"""From the words of a command to the checked config of each run, by way of Hydra."""
