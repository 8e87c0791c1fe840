"""Probability distributions, as the masses of equal bins."""
