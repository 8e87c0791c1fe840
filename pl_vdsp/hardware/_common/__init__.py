"""What every other folder may use: checks, distributions and pictures."""
